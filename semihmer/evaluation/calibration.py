"""The weights of a model's confidence, fitted on what it read of the validation sets."""

from collections.abc import Sequence

from semihmer.evaluation.labelled import Readings
from semihmer.latex.normalise import spelled_out
from semihmer.progress import say
from semihmer.reading.confidence import fitted
from semihmer.reading.settings import DecoderName

_FEWEST = 15  # right readings, and wrong ones


def calibration(
    validation: Sequence[Readings], decoder: DecoderName, earlier: list[float] | None = None
) -> list[float] | None:
    """With too few readings, the `earlier` weights stay, so that a confidence keeps its meaning."""
    signs, right = [], []
    for readings in validation:
        for name, answer in readings.answers[decoder].items():
            if answer.signs:
                signs.append(answer.signs)
                right.append(spelled_out(answer.tokens) == spelled_out(readings.truth[name]))
    if min(right.count(True), right.count(False)) < _FEWEST:
        state = "keeps the starting model's calibration" if earlier else "is not calibrated"
        say(f"note: confidence {state}: a fit takes {_FEWEST} right and {_FEWEST} wrong readings")
        return earlier
    return fitted(signs, right)
