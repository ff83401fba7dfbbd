"""Which of a picture's marks are the formula, and how large its symbols are."""

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.errors import InputError
from semihmer.ink.strokes import Points, size_from_extents

_MARK_TO_STROKE = 0.84  # touching strokes make one taller mark; chosen on validation
_MAX_MARKS = 2000

Mask = NDArray[np.uint8]
Flags = NDArray[np.bool_]


def find_writing(inked: Mask) -> tuple[Mask, float, float]:
    """The ink without specks and clutter, its symbol size and its pen width, in pixels."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(inked)
    contours = cv2.findContours(inked, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    outline = sum(cv2.arcLength(contour, True) for contour in contours) + 4 * (count - 1)
    low, extents, areas = stats[1:, :2].astype(float), stats[1:, 2:4].astype(float), stats[1:, 4]
    high, pen = low + extents, float(2 * areas.sum() / outline)
    kept = areas >= min(0.45 * pen**2, areas.max())
    if kept.sum() > _MAX_MARKS:
        raise InputError(f"more than {_MAX_MARKS:,} separate marks: crop the image to one formula")
    symbols = kept & (extents.max(1) >= 2.5 * pen)
    if not symbols.any():
        symbols = kept.copy()

    def size_of(marks: Flags) -> float:
        return max(
            _MARK_TO_STROKE * size_from_extents(np.maximum(extents[marks] - pen, 1)), 2 * pen
        )

    clutter = _clutter(low, high, symbols, size_of(symbols), inked.shape)
    kept, symbols = kept & ~clutter, symbols & ~clutter
    size = size_of(symbols)
    for dot in np.flatnonzero(kept & ~symbols):  # it belongs only if a symbol is near
        gaps = np.maximum(low[symbols] - high[dot], low[dot] - high[symbols]).clip(0)
        kept[dot] = (gaps * (1, 3)).max(1).min() < 3.5 * size
    return np.r_[False, kept][labels].astype(np.uint8), size, pen


def _clutter(
    low: Points, high: Points, symbols: Flags, size: float, shape: tuple[int, ...]
) -> Flags:
    """Slivers of writing, and lines, that a crop left on its frame above or below the formula."""
    width, height = (high - low).T
    on_frame = (low <= 2) | (high + 2 >= shape[::-1])
    sliver = on_frame[:, 1] & (height < 0.5 * size)
    line = on_frame.any(1) & (width > 1.5 * size) & (height < 0.12 * width)
    if not (inner := symbols & ~sliver & ~line).any():
        return np.zeros_like(symbols)
    top, bottom, middle = low[inner, 1].min(), high[inner, 1].max(), (low + high)[:, 1] / 2
    gap = np.maximum(top - high[:, 1], low[:, 1] - bottom)
    outside = np.maximum(top - middle, middle - bottom) > -0.3 * size
    return np.asarray((sliver & (gap > 0.5 * size)) | (line & outside))
