"""Where the pen went in a picture. Drawn anew, that has the size and pen a model knows."""

import cv2
import numpy as np
from skimage.morphology import skeletonize

from semihmer.errors import InputError
from semihmer.ink.strokes import Points, Strokes, bounds
from semihmer.pictures.decoding import Grey, resized
from semihmer.pictures.ink_map import ink_map
from semihmer.pictures.marks import Mask, find_writing

_MAX_SIDE = 2400  # larger pictures are reduced first
_WORKING_SIZE = 64  # pixels per symbol while tracing


def trace(grey: Grey) -> Strokes:
    """Normalised strokes: at the origin, in units of the symbol size."""
    if max(grey.shape) > _MAX_SIDE:
        grey = resized(grey, _MAX_SIDE / max(grey.shape))
    ink = ink_map(grey)
    evenness = _evenness(ink)
    mask, size, pen = find_writing(_inked(ink, 7, evenness))
    x, y, width, height = cv2.boundingRect(mask)
    crop = np.s_[max(y - 2, 0) : y + height + 2, max(x - 2, 0) : x + width + 2]
    ink = np.pad(ink[crop] * cv2.dilate(mask[crop], np.ones((3, 3), np.uint8)), 2)
    # Towards the working size, but not so far down that a fine pen fades.
    factor = min(max(_WORKING_SIZE / size, min(4 / pen, 1)), 2 * _MAX_SIDE / max(ink.shape))
    ink = resized(ink, factor)
    if ((grey == grey.min()) | (grey == grey.max())).all():  # two levels, so the edges are jagged
        ink = np.asarray(cv2.GaussianBlur(ink, (0, 0), 0.6 * factor), np.float32)
    if evenness < 0.5:  # the grain of paper and pen would fray the lines
        ink = np.asarray(cv2.GaussianBlur(ink, (0, 0), 1.0), np.float32)
    inked = _inked(ink, max(round(pen * factor) | 1, 7), evenness)
    strokes = _outlines(_pen_positions(inked, evenness), size * factor)
    origin = bounds(strokes)[0]
    return [((stroke - origin) / (size * factor)).astype(np.float32) for stroke in strokes]


def centre_lines(inked: Mask, symbol_pixels: float) -> Strokes:
    """In the mask's own pixels; none if its marks are too small."""
    x, y, width, height = cv2.boundingRect(inked)
    skeleton = skeletonize(np.pad(inked[y : y + height, x : x + width], 1) > 0).astype(np.uint8)
    try:
        strokes = _outlines(skeleton, symbol_pixels)
    except InputError:
        return []
    return [np.add(stroke, (x - 1, y - 1), dtype=np.float32) for stroke in strokes]


def _evenness(ink: Grey) -> float:
    """1 if all strokes are equally dark, as on a screen; 0 if they vary as a real pen's do."""
    peaks = cv2.dilate(ink, np.ones((7, 7), np.uint8))[ink > 0.4]
    faint, dark = np.quantile(peaks, [0.1, 0.9])
    return float(np.clip((faint / dark - 0.7) / 0.22, 0, 1))


def _inked(ink: Grey, reach: int, evenness: float) -> Mask:
    """Ink is judged against the darkest nearby: faint strokes stay whole, and halos go."""
    nearby = cv2.dilate(ink, np.ones((reach, reach), np.uint8))
    ridge = 0.55 + 0.23 * evenness  # a high one parts strokes that nearly touch
    marked = ((ink > min(0.3, 0.5 * ink.max())) & (ink > ridge * nearby)).astype(np.uint8)
    count, labels = cv2.connectedComponents(marked)
    has_core = np.bincount(labels[ink > min(0.5, 0.9 * ink.max())], minlength=count) > 0
    has_core[0] = False
    return np.asarray(has_core.take(labels.astype(np.intp)), np.uint8)


def _pen_positions(inked: Mask, evenness: float) -> Mask:
    """The centre lines, widened where ink is broader than the pen: there, strokes ran together."""
    skeleton = skeletonize(inked > 0)
    if not skeleton.any():
        return inked
    depth = cv2.distanceTransform(inked, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    broad = np.median(depth[skeleton]) * (2 - evenness) + 0.4
    return np.asarray(skeleton | (depth > broad), np.uint8)


def _outlines(positions: Mask, symbol_pixels: float) -> Strokes:
    """A contour runs along each thin line twice; the strokes keep the first pass."""
    strokes: Strokes = []
    seen: set[tuple[float, float]] = set()
    contours, hierarchy = cv2.findContours(positions, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    for number, contour in enumerate(contours):
        points, is_new = contour.reshape(-1, 2).astype(np.float32), []
        for x, y in points.tolist():
            is_new.append((x, y) not in seen)
            seen.add((x, y))
        is_small_mark = hierarchy[0, number, 3] < 0 and _extent(points) < 0.25 * symbol_pixels
        if is_small_mark and _extent(points) < 0.12 * symbol_pixels:
            strokes.append(points.mean(0, keepdims=True))  # a dot
            continue
        for start, end in np.flatnonzero(np.diff(np.r_[False, is_new, False])).reshape(-1, 2):
            run = points.take(range(max(start - 1, 0), end + 1), axis=0, mode="wrap")
            # A short leftover would be drawn as a dot.
            if _extent(run) > 0.12 * symbol_pixels or (is_small_mark and start == 0):
                strokes.append(run)
    if not strokes:
        raise InputError("the image is blank: its marks are too small to be writing")
    return strokes


def _extent(points: Points) -> float:
    return float(np.ptp(points, axis=0).max())
