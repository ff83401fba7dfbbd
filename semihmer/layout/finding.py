"""Running the detector on a page, at the size that suits its writing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from semihmer.detector.maps import MULTIPLE, Found, boxes_in
from semihmer.detector.view import MAX_PIXELS, SYMBOL, better_factor
from semihmer.ink.drawing import Image
from semihmer.layout.judges import Judges

_BORDER = 16  # pixels of blank paper, as a formula had around it in training
_CLOSE_ENOUGH = math.log(1.2)
_INK = 110  # of 255, in the view


class Look(NamedTuple):
    view: Image
    factor: float  # from the page's units to the view's pixels
    found: Found  # in the page's units

    def ink(self) -> NDArray[np.uint8]:
        return (self.view > _INK).astype(np.uint8)

    def trimmed(self) -> Found:
        """What was found, without the blank paper at each box's ends, which would hide a gap."""
        ink, boxes = self.ink(), self.found.boxes.copy()
        for box in boxes:
            left, top, right, bottom = (box * self.factor).clip(0).round().astype(int)
            if len(columns := np.flatnonzero(ink[top:bottom, left:right].any(0))):
                box[::2] = (left + columns[[0, -1]] + (0, 1)) / self.factor
        return self.found._replace(boxes=boxes)


def look_at(view_at: Callable[[float], Image], size: float, area: float, judges: Judges) -> Look:
    """`view_at` takes a factor. The symbols' `size` and the `area` are in the page's units."""

    def look(factor: float) -> Look:
        view = view_at(factor)
        spare = [(_BORDER, _BORDER + -(length + 2 * _BORDER) % MULTIPLE) for length in view.shape]
        boxes, chances = boxes_in(judges.formula_maps(np.pad(view, spare)))
        return Look(view, factor, Found((boxes - _BORDER) / factor, chances))

    most = math.sqrt(MAX_PIXELS / area)
    first = look(min(SYMBOL / size, most))
    factor = min(better_factor(first.factor, first.found.boxes), most)
    return first if abs(math.log(factor / first.factor)) < _CLOSE_ENOUGH else look(factor)
