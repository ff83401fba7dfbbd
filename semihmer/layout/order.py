"""The order in which a person reads the boxes on a page."""

import numpy as np

from semihmer.layout.marks import Boxes, Indices

_FEWEST_IN_A_COLUMN = 3


def reading_order(boxes: Boxes) -> list[int]:
    """Row by row, but a column at a time where an empty strip runs down between two."""
    middles, quarters = (boxes[:, 1] + boxes[:, 3]) / 2, (boxes[:, 3] - boxes[:, 1]) / 4
    order, pending = list[int](), [np.arange(len(boxes))]
    while pending:
        block = pending.pop()
        halves = _at_widest_gap(block, boxes[:, 0], boxes[:, 2], _FEWEST_IN_A_COLUMN)
        if not (halves and all(np.ptp(middles[own]) > 4 * quarters[own].min() for own in halves)):
            # By their middle halves, since the boxes of crowded lines overlap.
            halves = _at_widest_gap(block, middles - quarters, middles + quarters, 1)
        if halves:
            pending += halves[::-1]
        else:
            order += block[np.argsort(boxes[block, 0])].tolist()
    return order


def _at_widest_gap(block: Indices, starts: Boxes, ends: Boxes, fewest: int) -> list[Indices]:
    """The boxes before it and after it, if there is a gap with `fewest` on each side."""
    block = block[np.argsort(starts[block])]
    gaps = starts[block][1:] - np.maximum.accumulate(ends[block])[:-1]
    gaps = gaps[fewest - 1 : len(gaps) - fewest + 1]
    if len(block) < 2 * fewest or gaps.max() <= 0:
        return []
    return np.split(block, [int(gaps.argmax()) + fewest])
