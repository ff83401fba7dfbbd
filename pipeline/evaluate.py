"""Stage: scores on the test sets."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.data.records import sets_in
from semihmer.data.shards import ShardSet, validation_sets
from semihmer.evaluation.evaluate import evaluate
from semihmer.model.file import load_model

if __name__ == "__main__":
    with stage("evaluate") as current:
        table = evaluate(
            model=load_model(Path("models/cross_train.safetensors")),
            validation=validation_sets(Path("data/shards/labelled")),
            tests=[ShardSet(folder) for folder in sets_in(Path("data/shards/test"))],
            settings=current.params.evaluate,
            results=Path("results"),
            device=current.params.runtime.device,
        )
        print(table)
