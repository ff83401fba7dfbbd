"""Whether a sheet holds nothing but plain lines, with one formula in each.

Those are best read whole: the detector now and then takes a part of a formula for a word.
"""

import numpy as np
from numpy.typing import NDArray

from semihmer.layout.marks import Boxes

_APART = 1.9  # symbol sizes; hardly any gap within a formula is as wide
_FRAGMENTS = 3  # the most that the detector makes of one formula


def are_plain(lines: Boxes, formulas: Boxes, others: Boxes, size: float) -> bool:
    """`lines` are cut at level gaps. `formulas` and the `others` are what the detector found."""
    within = _centres_in(lines, formulas)
    return bool(within.any(0).all()) and all(
        _is_one_formula(formulas[own], others[other], size)
        for own, other in zip(within, _centres_in(lines, others), strict=True)
    )


def _centres_in(outer: Boxes, inner: Boxes) -> NDArray[np.bool_]:
    centres = (inner[:, :2] + inner[:, 2:]) / 2
    return np.all((outer[:, None, :2] <= centres) & (centres <= outer[:, None, 2:]), axis=-1)


def _is_one_formula(formulas: Boxes, others: Boxes, size: float) -> bool:
    if len(formulas) + len(others) > _FRAGMENTS:
        return False
    if _widest_gap(np.r_[formulas, others]) >= _APART * size:
        return False
    # Formulas with a word between them, or in rows that touch.
    return _widest_gap(formulas) < _APART * size and not _are_stacked(formulas)


def _widest_gap(boxes: Boxes) -> float:
    boxes = boxes[boxes[:, 0].argsort()]
    return float((boxes[1:, 0] - np.maximum.accumulate(boxes[:-1, 2])).max(initial=0))


def _are_stacked(boxes: Boxes) -> bool:
    shared = np.minimum.outer(boxes[:, 2], boxes[:, 2]) - np.maximum.outer(boxes[:, 0], boxes[:, 0])
    return bool(np.triu(shared > (boxes[:, 2] - boxes[:, 0]).min(initial=np.inf) / 2, 1).any())
