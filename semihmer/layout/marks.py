"""A page's separate marks: the strokes of ink, or the connected pieces of a picture."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.ink.strokes import Strokes, bounds, stroke_bounds, symbol_size
from semihmer.pictures.writing import Mask, Writing

Boxes = NDArray[np.floating]  # (marks, 4): left, top, right and bottom
Indices = NDArray[np.intp]

_INK_SIZE = 20  # pixels a symbol, when strokes are drawn
_MAX_SIDE = 4000


@dataclass(frozen=True)
class Marks:
    labels: NDArray[np.int32]  # for each pixel, its mark's index plus 1, or 0
    boxes: Boxes  # in pixels
    size: float  # of a symbol, in pixels


def marks_of_ink(strokes: Strokes) -> Marks:
    (low, high), size = bounds(strokes), symbol_size(strokes)
    scale = min(_INK_SIZE / size, _MAX_SIDE / max(float((high - low).max()), 1e-9))
    placed = [(stroke - low) * scale + 2 for stroke in strokes]
    labels = np.zeros(((high - low)[::-1] * scale).astype(int) + 5, np.int32)
    for number, stroke in enumerate(placed, 1):
        points = stroke.round().astype(np.int32)
        cv2.polylines(labels, [np.concatenate([points, points[-1:]])], False, number, 2)
    return Marks(labels, np.hstack(stroke_bounds(placed)), size * scale)


def marks_of_writing(writing: Writing) -> Marks:
    """Without specks, unless there is nothing else."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(_without_ruling(writing.mask))
    lengths = stats[1:, 2:4].max(1)
    kept = np.flatnonzero(lengths >= min(0.12 * writing.size, lengths.max())) + 1
    numbers = np.zeros(len(stats), np.int32)
    numbers[kept] = np.arange(len(kept)) + 1
    boxes = np.c_[stats[kept, :2], stats[kept, :2] + stats[kept, 2:4]].astype(float)
    return Marks(numbers[labels.astype(np.intp)], boxes, writing.size)


def _without_ruling(mask: Mask) -> Mask:
    """Rules that run from edge to edge would join the lines. One alone may be a fraction's bar."""
    rest, widened = mask, np.asarray(cv2.dilate(mask, np.ones((3, 3), np.uint8)))
    for axis in (0, 1):
        is_rule = widened.mean(axis) > 0.97
        if np.count_nonzero(np.diff(is_rule, prepend=False, append=False)) > 2:
            rest = rest * np.expand_dims(~is_rule, axis)
    return rest if rest.any() else mask
