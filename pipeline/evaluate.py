"""Stage: scores on the test sets, and the model with a calibrated confidence."""

from dataclasses import replace
from pathlib import Path

from pipeline.own_code import own_parts
from pipeline.stage import stage
from semihmer.data.records import sets_in
from semihmer.detector.file import load_detector
from semihmer.detector.network import Detector
from semihmer.evaluation.evaluate import evaluate
from semihmer.evaluation.labelled import LabelledSet
from semihmer.language.file import load_language
from semihmer.language.network import LanguageModel
from semihmer.model.parts import import_part
from semihmer.progress import say
from semihmer.reading.pytorch.model import Model, load_model, save_model
from semihmer.settings import detector, language
from semihmer.settings.model import FROM_SCRATCH
from semihmer.settings.params import Params


def _language(params: Params, start: Model | None) -> LanguageModel | None:
    if not params.evaluate.language_weight:
        return None
    if (trained := Path("models/language.safetensors")).read_bytes() != language.UNTRAINED:
        return load_language(trained)
    if start and start.language:
        return start.language
    say("warning: evaluate.language_weight has no effect without language.epochs")
    return None


def _detector(start: Model | None) -> Detector | None:
    if (trained := Path("models/detector.safetensors")).read_bytes() != detector.UNTRAINED:
        return load_detector(trained)
    return start.detector if start else None


if __name__ == "__main__":
    with stage("evaluate") as current:
        params = current.params
        parts = [import_part(name) for name in own_parts(params.model)]
        model = load_model(Path("models/cross_train.safetensors"), parts)
        from_scratch = params.start_from == FROM_SCRATCH
        start = None if from_scratch else load_model(Path(params.start_from), parts)
        labelled = [LabelledSet(folder) for folder in sets_in(Path("data/split/labelled"))]
        ready = evaluate(
            model=replace(model, language=_language(params, start), detector=_detector(start)),
            validation=[own for own in labelled if own.name != "train"],
            tests=[LabelledSet(folder) for folder in sets_in(Path("data/split/test"))],
            settings=params.evaluate,
            results=Path("results"),
            device=params.runtime.device,
            processes=params.runtime.processes,
            start=start,
        )
        save_model(ready, Path("models/calibrated.safetensors"))
        print(Path("results/scores.md").read_text())
