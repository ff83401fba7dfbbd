"""Stage: images and tokens for one group of sets."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.data.records import mark_if_empty, sets_in
from semihmer.rendering.images import render_set

if __name__ == "__main__":
    with stage("render") as current:
        for source in sets_in(Path("data/split", current.item)):
            target = Path("data/rendered", current.item, source.name)
            render_set(source, target, current.params.render, current.params.runtime.processes)
        mark_if_empty(Path("data/rendered", current.item))
