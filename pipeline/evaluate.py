"""Stage: scores on the test sets, and the model with a calibrated confidence."""

from dataclasses import replace
from pathlib import Path

from pipeline.stage import stage
from semihmer.data.records import sets_in
from semihmer.data.shards import ShardSet, validation_sets
from semihmer.evaluation.calibration import calibrated
from semihmer.evaluation.evaluate import evaluate
from semihmer.language.file import load_language
from semihmer.language.network import LanguageModel
from semihmer.model.file import load_model, save_model
from semihmer.progress import say
from semihmer.settings.language import UNTRAINED
from semihmer.settings.model import FROM_SCRATCH
from semihmer.settings.params import Params


def _language(params: Params) -> LanguageModel | None:
    if not params.evaluate.language_weight:
        return None
    if (trained := Path("models/language.safetensors")).read_bytes() != UNTRAINED:
        return load_language(trained)
    if params.start_from != FROM_SCRATCH and (own := load_model(Path(params.start_from)).language):
        return own
    say("warning: evaluate.language_weight has no effect without language.epochs")
    return None


if __name__ == "__main__":
    with stage("evaluate") as current:
        model = load_model(Path("models/cross_train.safetensors"))
        model = replace(model, language=_language(current.params))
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
