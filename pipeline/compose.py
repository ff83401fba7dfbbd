"""Stage: composed handwriting, as shards. Its settings are its arguments, as --KEY VALUE."""

import sys
from pathlib import Path

from pipeline.stage import stage
from semihmer.compose.corpus import compose
from semihmer.settings.compose import ComposeSettings
from semihmer.settings.model import FROM_SCRATCH

if __name__ == "__main__":
    with stage("compose") as current:
        # DVC records the arguments, so they count, even if params.yaml has changed since.
        given = dict(zip((key[2:] for key in sys.argv[1::2]), sys.argv[2::2], strict=True))
        params = current.params
        compose(
            split=Path("data/split"),
            target=Path("data/shards/composed"),
            settings=ComposeSettings.model_validate(given, strict=False),
            render=params.render,
            shard=params.shard,
            processes=params.runtime.processes,
            model=None if params.start_from == FROM_SCRATCH else Path(params.start_from),
        )
