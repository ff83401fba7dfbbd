"""The two questions that a page's layout asks of small networks, in NumPy's terms."""

from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from semihmer.ink.drawing import Image
from semihmer.layout.cuts import Strip


class Judges(Protocol):
    def between_lines(self, strip: Strip) -> float:
        """The chance that a cut lies between two lines."""

    def tilt_chances(self, thumbnail: Image) -> NDArray[np.floating]:
        """The chance of each of `tilt.ANGLES`."""


@cache
def shipped_judges() -> Judges:
    from semihmer.layout.networks import TorchJudges  # an engine without PyTorch brings its own

    return TorchJudges()
