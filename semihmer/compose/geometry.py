"""Boxes, and the places from which neighbours are measured.

The unit is a digit's height, y runs down, and a row's axis is y = 0: the middle of its digits.
"""

from collections.abc import Iterable
from typing import NamedTuple

from semihmer.ink.strokes import Strokes, bounds
from semihmer.latex.symbol_table import kind_of


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2

    def moved(self, x: float, y: float, scale: float = 1) -> "Box":
        """Scaled about the origin first."""
        left, top, right, bottom = self
        return Box(left * scale + x, top * scale + y, right * scale + x, bottom * scale + y)


def box_of(strokes: Strokes) -> Box:
    low, high = bounds(strokes)
    return Box(*low.tolist(), *high.tolist())


def around(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


def script_frame(token: str, base: Box) -> tuple[float, float, float]:
    """The top and bottom to which scripts keep, and the unit of their offsets from those."""
    bottom = min(base.bottom, 0.6) if kind_of(token) == "letter" else base.bottom  # not the tail
    bottom = max(bottom, base.middle)
    return base.top, bottom, min(max(bottom - base.top, 0.5), 1.2)


def gap_kind(left: str, right: str) -> str:
    kinds = {kind_of(left), kind_of(right)}
    if {left, right} & {".", ",", ";"}:
        return "punctuation_gap"
    if kinds & {"operator", "relation"}:
        return "relation_gap" if "relation" in kinds else "operator_gap"
    return "digit_gap" if kinds == {"digit"} else "gap"
