"""Stage: the formula detector, or a placeholder. Its settings are its arguments, as --KEY VALUE."""

from itertools import islice
from pathlib import Path

from pipeline.stage import given_arguments, resumable_stage
from semihmer.data.records import read_records
from semihmer.files import write_bytes
from semihmer.progress import say, tracked
from semihmer.settings.detector import UNTRAINED, DetectorSettings

MOST_FORMULAS = 20_000  # kept in memory, to compose pages from

if __name__ == "__main__":
    with resumable_stage("detector") as (current, checkpoints):
        settings, target = given_arguments(DetectorSettings), Path("models/detector.safetensors")
        if settings.steps:
            from semihmer.data.shards import ShardSet  # these are slow to import
            from semihmer.detector.examples import Examples
            from semihmer.detector.file import save_detector
            from semihmer.detector.pages import page_of
            from semihmer.detector.training import train_detector

            records = read_records(Path("data/split/pages/train"))
            pages = [*map(page_of, tracked(records, "detector: pages"))]
            formulas = ShardSet(Path("data/shards/labelled/train"))
            say(f"detector: {len(pages):,} labelled pages, and {len(formulas):,} formulas")
            samples = islice(formulas, 0, None, len(formulas) // MOST_FORMULAS + 1)
            examples = Examples(pages, samples, formulas.render.symbol_size)
            detector = train_detector(examples, settings, current.params.runtime, checkpoints)
            save_detector(detector, target)
        else:
            write_bytes(target, UNTRAINED)
