"""The weights of a model's confidence, fitted on what it read of the validation sets."""

from collections.abc import Sequence

from semihmer.evaluation.labelled import Readings
from semihmer.latex.normalise import spelled_out
from semihmer.progress import say
from semihmer.reading.confidence import fitted
from semihmer.reading.settings import DecoderName

_FEWEST = 15  # right readings, and wrong ones


def calibration(validation: Sequence[Readings], decoder: DecoderName) -> list[float] | None:
    signs, right = [], []
    for readings in validation:
        for name, answer in readings.answers[decoder].items():
            if answer.signs:
                signs.append(answer.signs)
                right.append(spelled_out(answer.tokens) == spelled_out(readings.truth[name]))
    if min(right.count(True), right.count(False)) < _FEWEST:
        say(f"note: confidence is not calibrated: that takes {_FEWEST} right and wrong readings")
        return None
    return fitted(signs, right)
