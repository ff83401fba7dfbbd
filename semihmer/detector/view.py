"""What the detector sees of a page: its grey ink, at a size where a line is `LINE` pixels high."""

import numpy as np
from numpy.typing import NDArray

from semihmer.ink.drawing import Image
from semihmer.pictures.darkness import Colour, grey_ink
from semihmer.pictures.writing import resized

Boxes = NDArray[np.floating]  # (N, 4): left, top, right and bottom

LINE = 22.0  # pixels, for the box of a formula without fractions
SYMBOL = LINE / 2
MAX_PIXELS = 4_000_000  # of a view

_PEN_REACH = 1.6  # times the usual, since the size of a page's symbols is only a guess
_CONTRAST = (255 * (np.arange(256) / 255) ** 0.6).astype(np.uint8)  # pencil shows beside a pen


def view_of(colour: Colour, factor: float) -> Image:
    """Of dark writing on light paper, whose symbols `factor` brings to about `SYMBOL` pixels."""
    return strengthened(grey_ink(resized(colour, factor), _PEN_REACH * SYMBOL))


def strengthened(ink: Image) -> Image:
    return _CONTRAST[ink]


def better_factor(factor: float, boxes: Boxes) -> float:
    """Formulas' boxes, in the page's pixels, tell the size better than marks do.

    Those may be print or ruling. The taller boxes hold fractions or several rows.
    """
    if len(boxes) < 3:
        return factor
    line = float(np.quantile(boxes[:, 3] - boxes[:, 1], 0.3))
    return float((LINE / line) ** 0.7 * factor**0.3)
