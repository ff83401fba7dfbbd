"""The geometry of ink: a list of strokes, each an array of (x, y) points with y downwards."""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from semihmer.errors import InputError

MAX_POINTS = 200_000
MAX_COORDINATE = 1e12

Points = NDArray[np.floating]
Strokes = list[Points]


def checked(strokes: Strokes) -> Strokes:
    """Without the empty ones."""
    if not (strokes := [stroke for stroke in strokes if len(stroke)]):
        raise InputError("there are no strokes")
    if sum(map(len, strokes)) > MAX_POINTS:
        raise InputError(f"more than {MAX_POINTS:,} points")
    if not all((np.abs(stroke) < MAX_COORDINATE).all() for stroke in strokes):
        raise InputError("a stroke has a coordinate that is NaN, infinite or over 1e12")
    return strokes


def bounds(strokes: Sequence[Points]) -> tuple[Points, Points]:
    """The top left and bottom right corners."""
    points = strokes[0] if len(strokes) == 1 else np.concatenate(strokes)
    return points.min(0), points.max(0)


def stroke_bounds(strokes: Sequence[Points]) -> tuple[Points, Points]:
    """Those corners of each stroke, a row for each."""
    points, starts = np.concatenate(strokes), np.cumsum([0, *map(len, strokes[:-1])])
    return np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)


def size_from_extents(extents: Points) -> float:
    """The literature's measure: the mean height of strokes over a tenth of the tallest."""
    heights = extents[:, 1]
    floor = 0.4 * np.median(extents.max(1))  # a lone minus has next to no height
    return float(max(heights[heights >= heights.max() / 10].mean(), floor))


def symbol_size(strokes: Strokes) -> float:
    low, high = stroke_bounds(strokes)
    size = size_from_extents(high - low)
    return size or float(np.ptp(np.concatenate(strokes), axis=0).max() / 3) or 1  # only dots


def normalised(strokes: Strokes) -> Strokes:
    """The ink moved to the origin, in units of its symbol size."""
    origin, size = bounds(strokes)[0], symbol_size(strokes)
    return [((stroke - origin) / size).astype(np.float32) for stroke in strokes]


def fingerprint(strokes: Strokes) -> str:
    """The same for copies of an ink, whatever their position, scale or order of strokes."""
    low, high = bounds(strokes)
    extent = (high - low).max() or 1
    digests = []
    for stroke in strokes:
        # An irregular offset keeps round coordinates away from the edges of the cells.
        cells = np.floor((stroke - low) / extent * 251 + 0.3183).astype(np.uint8)
        moved = np.r_[True, (cells[1:] != cells[:-1]).any(1)]
        digests.append(cells[moved].tobytes())
    return hashlib.blake2b(b"\xff".join(sorted(digests)), digest_size=12).hexdigest()
