"""The questions that a page's layout asks of small networks, in NumPy's terms."""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from semihmer.detector.maps import Maps
from semihmer.ink.drawing import Image
from semihmer.layout.cuts import Strip


class Judges(Protocol):
    def formula_maps(self, view: Image) -> Maps:
        """The detector's, for a view whose sides are multiples of `maps.MULTIPLE`."""

    def between_lines(self, strip: Strip) -> float:
        """The chance that a cut lies between two lines."""

    def tilt_chances(self, thumbnail: Image) -> NDArray[np.floating]:
        """The chance of each of `tilt.ANGLES`."""


def stacked_strips(strips: Sequence[Strip]) -> NDArray[np.float32]:
    """(B, 2, H, W) with ink 1 on 0, as the judge of cuts takes them."""
    width = -(-max(strip.shape[2] for strip in strips) // 32) * 32 + 32
    padded = [np.pad(strip, ((0, 0), (0, 0), (0, width - strip.shape[2]))) for strip in strips]
    return np.divide(padded, 255, dtype=np.float32)


@cache
def shipped_judges() -> Judges:
    from semihmer.layout.networks import TorchJudges  # an engine without PyTorch brings its own

    return TorchJudges()
