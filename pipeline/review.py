"""Stage: the review queues. Its settings are its arguments, as --KEY VALUE."""

from pathlib import Path

from pipeline.own_code import own_parts
from pipeline.stage import given_arguments, stage
from semihmer.data.records import mark_if_empty, read_records, sets_in
from semihmer.settings.review import ReviewSettings

if __name__ == "__main__":
    with stage("review") as current:
        settings, params = given_arguments(ReviewSettings), current.params
        if settings.labels or settings.unlabeled:
            from semihmer.model.parts import import_part  # these are slow to import
            from semihmer.reading.pytorch.model import load_model
            from semihmer.review.queues import write_queues

            parts = [import_part(name) for name in own_parts(params.model)]
            write_queues(
                model=load_model(Path("models/calibrated.safetensors"), parts),
                labelled=(
                    r for own in sets_in(Path("data/split/labelled")) for r in read_records(own)
                ),
                unlabeled=read_records(Path("data/split/pool/pool")),
                target=Path("data/review"),
                settings=settings,
                device=params.runtime.device,
                processes=params.runtime.processes,
            )
        mark_if_empty(Path("data/review"))
