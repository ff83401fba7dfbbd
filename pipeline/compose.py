"""Stage: composed handwriting, as shards. Its settings are its arguments, as --KEY VALUE."""

from pathlib import Path

from pipeline.stage import given_arguments, stage
from semihmer.compose.corpus import compose
from semihmer.process import load_webdataset_alone
from semihmer.settings.compose import ComposeSettings
from semihmer.settings.model import FROM_SCRATCH

if __name__ == "__main__":
    with stage("compose") as current:
        load_webdataset_alone()
        params = current.params
        compose(
            split=Path("data/split"),
            target=Path("data/shards/composed"),
            settings=given_arguments(ComposeSettings),
            render=params.render,
            shard=params.shard,
            processes=params.runtime.processes,
            model=None if params.start_from == FROM_SCRATCH else Path(params.start_from),
            parts=params.model.own_parts,
        )
