"""Stage: WebDataset shards for one group of sets."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.data.records import mark_if_empty, sets_in
from semihmer.process import load_webdataset_alone
from semihmer.rendering.sharding import write_shards

if __name__ == "__main__":
    with stage("shard") as current:
        load_webdataset_alone()
        for source in sets_in(Path("data/rendered", current.item)):
            write_shards(
                source, Path("data/shards", current.item, source.name), current.params.shard
            )
        mark_if_empty(Path("data/shards", current.item))
