"""Stage: scores on the test sets, and the model with a calibrated confidence."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.data.records import sets_in
from semihmer.data.shards import ShardSet, validation_sets
from semihmer.evaluation.calibration import calibrated
from semihmer.evaluation.evaluate import evaluate
from semihmer.model.file import load_model, save_model

if __name__ == "__main__":
    with stage("evaluate") as current:
        model = load_model(Path("models/cross_train.safetensors"))
        validation = validation_sets(Path("data/shards/labelled"))
        settings, device = current.params.evaluate, current.params.runtime.device
        table = evaluate(
            model=model,
            validation=validation,
            tests=[ShardSet(folder) for folder in sets_in(Path("data/shards/test"))],
            settings=settings,
            results=Path("results"),
            device=device,
        )
        ready = calibrated(model, validation, settings, device)
        save_model(ready, Path("models/calibrated.safetensors"))
        print(table)
