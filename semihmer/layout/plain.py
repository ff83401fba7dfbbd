"""Whether a sheet holds nothing but plain lines, with one formula in each.

Those are best read whole: the detector now and then takes a part of a formula for a word.
"""

import numpy as np
from numpy.typing import NDArray

from semihmer.detector.maps import Found
from semihmer.layout.marks import Boxes

_SURE = 0.65  # the detector's chance
_APART, BETWEEN_FORMULAS = 3.0, 1.4  # gaps, in symbol sizes
_A_SENTENCE = 12.0  # symbol sizes; the detector seldom overlooks so long a formula
_MOST_OTHERS = 3  # regions that may still be parts of one formula


def are_plain(lines: Boxes, found: Found, others: Boxes, size: float) -> bool:
    """`lines` are cut at level gaps. The `others` are the writing that the detector passed over."""
    is_sure = found.chances >= _SURE
    within, beside = _centres_in(lines, found.boxes), _centres_in(lines, others)
    is_prose = ~within.any(1) & (lines[:, 2] - lines[:, 0] >= _A_SENTENCE * size)
    if is_prose.any() or not within[:, is_sure].any(0).all():
        return False
    return not any(
        other.sum() > _MOST_OTHERS
        or _widest_gap(np.r_[found.boxes[own], others[other]]) >= _APART * size
        or _widest_gap(found.boxes[own & is_sure]) >= BETWEEN_FORMULAS * size
        or _are_stacked(found.boxes[own & is_sure])
        for own, other in zip(within, beside, strict=True)
    )


def _centres_in(outer: Boxes, inner: Boxes) -> NDArray[np.bool_]:
    centres = (inner[:, :2] + inner[:, 2:]) / 2
    return np.all((outer[:, None, :2] <= centres) & (centres <= outer[:, None, 2:]), axis=-1)


def _widest_gap(boxes: Boxes) -> float:
    boxes = boxes[boxes[:, 0].argsort()]
    return float((boxes[1:, 0] - np.maximum.accumulate(boxes[:-1, 2])).max(initial=0))


def _are_stacked(boxes: Boxes) -> bool:
    shared = np.minimum.outer(boxes[:, 2], boxes[:, 2]) - np.maximum.outer(boxes[:, 0], boxes[:, 0])
    return bool(np.triu(shared > (boxes[:, 2] - boxes[:, 0]).min(initial=np.inf) / 2, 1).any())
