"""Whether adapting helped: the starting model, scored beside the adapted one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

from semihmer.evaluation.labelled import LabelledSet, read_set
from semihmer.evaluation.metrics import Scores
from semihmer.latex.captions import write_captions
from semihmer.reading.pytorch.model import Model
from semihmer.reading.reader import Reader
from semihmer.settings.evaluate import EvaluateSettings


def starting_scores(
    start: Model,
    settings: EvaluateSettings,
    sets: Sequence[LabelledSet],
    results: Path,
    device: str,
    processes: int,
) -> dict[str, Scores]:
    """It searches as the adapted model does, so that only the weights differ."""
    reader = Reader(start, device, start.reading.model_copy(update=settings.model_dump()))
    decoder, scores = start.reading.decoder, {}
    for own in sets:
        readings = read_set(reader, own, [decoder], processes)
        tokens = dict(sorted(readings.tokens(decoder).items()))
        write_captions(results / "predictions" / own.name / "start.txt", tokens)
        scores[own.name] = readings.scores(decoder)
    return scores


def verdict_on(
    model: Model,
    start: Model,
    after: Mapping[str, Scores],
    before: Mapping[str, Scores],
    validation: Sequence[str],
) -> str:
    if _has_weights_of(model, start):
        return "No training beat the starting weights on validation, so this model has those."
    now, then = (fmean(own[name]["exprate"] for name in validation) for own in (after, before))
    if now < then:
        return f"Adapting made it worse: validation reads {now:.1f}, and read {then:.1f} before."
    return f"Validation reads {now:.1f} after adapting, and read {then:.1f} before."


def _has_weights_of(model: Model, start: Model) -> bool:
    """New tokens come last, so each old tensor is a corner of the new one."""
    weights = model.network.state_dict()
    return all(
        name in weights and weights[name][tuple(map(slice, old.shape))].equal(old)
        for name, old in start.network.state_dict().items()
    )
