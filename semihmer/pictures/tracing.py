"""The centre lines of a picture's ink. Drawn anew, they have the size and pen a model knows."""

import cv2
import numpy as np
from numpy.typing import NDArray
from skimage.morphology import skeletonize

from semihmer.errors import InputError
from semihmer.ink.strokes import Strokes, bounds, size_from_extents
from semihmer.pictures.decoding import Grey, resized
from semihmer.pictures.ink_map import ink_map

_MAX_SIDE = 2400  # larger pictures are reduced first
_WORKING_SIZE = 48  # pixels per symbol while tracing
_BLOB_TO_STROKE = 0.92  # strokes that touch make one blob, a little taller than each
_MAX_BLOBS = 2000

Mask = NDArray[np.uint8]


def trace(grey: Grey) -> Strokes:
    """Normalised strokes: at the origin, in units of the symbol size."""
    if max(grey.shape) > _MAX_SIDE:
        grey = resized(grey, _MAX_SIDE / max(grey.shape))
    ink = ink_map(grey)
    mask, size = _writing(ink)
    x, y, width, height = cv2.boundingRect(mask)
    crop = np.s_[max(y - 2, 0) : y + height + 2, max(x - 2, 0) : x + width + 2]
    ink = np.pad(ink[crop] * cv2.dilate(mask[crop], np.ones((3, 3), np.uint8)), 2)
    factor = min(_WORKING_SIZE / size, 2 * _MAX_SIDE / max(ink.shape))
    ink = resized(ink, max(factor, 1))  # never down: thin lines would fade
    pixels = size * max(factor, 1)
    strokes = _centre_lines(skeletonize(_inked(ink) > 0).astype(np.uint8), pixels)
    origin = bounds(strokes)[0]
    return [((stroke - origin) / pixels).astype(np.float32) for stroke in strokes]


def _inked(ink: Grey) -> Mask:
    """Pixels that are at least half as dark as the darkest nearby, so faint strokes stay whole."""
    nearby = cv2.dilate(ink, np.ones((7, 7), np.uint8))
    count, labels = cv2.connectedComponents(((ink > 0.3) & (ink > 0.55 * nearby)).astype(np.uint8))
    has_core = np.bincount(labels[ink > min(0.5, 0.9 * ink.max())], minlength=count) > 0
    has_core[0] = False
    return np.asarray(has_core.take(labels.astype(np.intp)), np.uint8)


def _writing(ink: Grey) -> tuple[Mask, float]:
    """The ink without specks, and its symbol size in pixels."""
    mask = _inked(ink)
    count, labels, stats, centres = cv2.connectedComponentsWithStats(mask)
    outline = sum(
        cv2.arcLength(c, True)
        for c in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    )
    boxes, areas = stats[1:, :4].astype(float), stats[1:, cv2.CC_STAT_AREA]
    pen = 2 * areas.sum() / (outline + 4 * (count - 1))
    kept = areas >= min(0.45 * pen**2, areas.max())
    if kept.sum() > _MAX_BLOBS:
        raise InputError(f"more than {_MAX_BLOBS:,} separate marks: crop the image to one formula")
    is_dot = boxes[:, 2:].max(1) < 2.5 * pen
    symbols = kept & ~is_dot if (kept & ~is_dot).any() else kept
    size = max(
        _BLOB_TO_STROKE * size_from_extents(np.maximum(boxes[symbols, 2:] - pen, 1)), 2 * pen
    )
    # A dot belongs to the formula only if a symbol is near.
    low, high = boxes[symbols, :2], boxes[symbols, :2] + boxes[symbols, 2:]
    for index in np.flatnonzero(kept & ~symbols):
        gaps = np.maximum(low - centres[index + 1], centres[index + 1] - high).clip(0)
        kept[index] = (gaps * (1, 3)).max(1).min() < 3.5 * size
    return np.r_[False, kept][labels].astype(np.uint8), size


def _centre_lines(skeleton: Mask, symbol_pixels: float) -> Strokes:
    """A contour of a skeleton runs along each line twice; the strokes keep the first pass."""
    strokes: Strokes = []
    seen: set[tuple[float, float]] = set()
    for contour in cv2.findContours(skeleton, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
        points = contour.reshape(-1, 2)
        is_new = []
        for x, y in points.tolist():
            is_new.append((x, y) not in seen)
            seen.add((x, y))
        edges = np.flatnonzero(np.diff(np.r_[False, is_new, False])).reshape(-1, 2)
        is_whole_mark = (
            len(edges) and edges[0, 0] == 0 and np.ptp(points, axis=0).max() < 0.2 * symbol_pixels
        )
        for start, end in edges.tolist():
            # A short leftover would be drawn as a dot.
            if end - start > 0.1 * symbol_pixels or (is_whole_mark and start == 0):
                run = points.take(range(max(start - 1, 0), end + 1), axis=0, mode="wrap")
                strokes.append(run.astype(np.float32))
    if not strokes:
        raise InputError("the image is blank: its marks are too small to be writing")
    return strokes
