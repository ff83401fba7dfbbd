"""Where the writing is in a picture, how large it is, and how it tilts."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.errors import InputError
from semihmer.pictures.darkness import Colour, darkness, levels

Mask = NDArray[np.uint8]

_MAX_PIXELS = 1_500_000  # larger pictures are reduced first
_MAX_MARKS = 4000
_MIN_CONTRAST = 0.035
_HEIGHT_TO_SIZE = 0.8  # from the marks' typical height to ink's measure, the strokes' mean height


@dataclass(frozen=True)
class Writing:
    colour: Colour  # dark on light
    mask: Mask  # of the marks in and near the writing
    size: float  # of its symbols, in pixels
    scale: float  # of `colour`, relative to the picture that was given


def resized(colour: Colour, factor: float) -> Colour:
    size = [max(round(length * factor), 1) for length in colour.shape[1::-1]]
    method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(colour, size, interpolation=method), np.uint8)


def find_writing(colour: Colour) -> Writing:
    pixels = colour.shape[0] * colour.shape[1]
    scale = min((_MAX_PIXELS / pixels) ** 0.5, 1) if min(colour.shape[:2]) > 48 else 2
    colour = resized(colour, scale) if scale != 1 else colour
    if not _is_dark_on_light(colour):
        colour = 255 - colour
    marked = _marked(colour)
    size, core = _symbols(marked)
    # Dots, dashes and bars belong if symbols are near.
    reach = np.ones((round(2.4 * size) | 1, round(6 * size) | 1), np.uint8)
    return Writing(colour, marked & np.asarray(cv2.dilate(core, reach), np.uint8), size, scale)


def _is_dark_on_light(colour: Colour) -> bool:
    """Strokes stand out from the local median, and are thin, which a page's corners are not."""
    grey = np.asarray(
        colour if colour.ndim == 2 else cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), np.uint8
    )
    grey = resized(grey, min((120_000 / grey.size) ** 0.5, 1))
    dark = light = 0.0
    for reach in (9, 21):
        bordered, square = np.pad(grey, reach, "symmetric"), np.ones((reach, reach), np.uint8)
        median = cv2.medianBlur(bordered, reach)
        closed = cv2.morphologyEx(bordered, cv2.MORPH_CLOSE, square)
        opened = cv2.morphologyEx(bordered, cv2.MORPH_OPEN, square)
        dark += cv2.norm(cv2.subtract(cv2.min(median, closed), bordered), cv2.NORM_L2SQR)
        light += cv2.norm(cv2.subtract(bordered, cv2.max(median, opened)), cv2.NORM_L2SQR)
    return 1.25 * dark >= light  # where grain is all there is, or nearly, take the usual


def _marked(colour: Colour) -> Mask:
    """By a narrow reach that takes in the pen, so that broader things stay out."""
    smooth = np.asarray(cv2.GaussianBlur(colour, (0, 0), 0.7), np.uint8)
    widest = max(min(colour.shape[:2]) // 4, 13)
    maps = [darkness(smooth, reach) for reach in (7, 13, 25, 51) if reach <= widest]
    found = [levels(dark) for dark in maps]
    contrasts = [ink - paper for paper, ink in found]
    enough = next(i for i, own in enumerate(contrasts) if own >= 0.85 * max(contrasts))
    enough = min(enough + 1, len(maps) - 1)  # the narrowest may catch only the strokes' thin parts
    dark, (paper, ink) = maps[enough], found[enough]
    if ink - paper < max(_MIN_CONTRAST, 2.5 * paper):
        raise InputError("the image is blank: no ink stands out from the background")
    return (dark > paper + 0.42 * (ink - paper)).astype(np.uint8)


def pen_of(marked: Mask) -> float:
    """The strokes' mean width, from their area and outline."""
    contours = cv2.findContours(marked, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    return 2 * float(marked.sum()) / max(sum(cv2.arcLength(each, True) + 4 for each in contours), 1)


def _symbols(marked: Mask) -> tuple[float, Mask]:
    """The symbol size, and the marks that look like symbols."""
    pen = pen_of(marked)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(_without_lines(marked, pen))
    width, height, area = stats[1:, 2:5].T.astype(float)
    length = np.maximum(width, height)
    if (length > 3 * pen).sum() > _MAX_MARKS:
        raise InputError(f"more than {_MAX_MARKS:,} separate marks: crop the image to the formulas")
    tall = height > 2.5 * pen
    if tall.any():
        # A mark votes with its ink, but a root sign no more than a few letters, and a bracket less.
        votes = np.minimum(area, 1.5 * np.quantile(area[tall], 0.75)) * tall
        votes *= np.where(height > 3.2 * width, 0.3, 1)
        order = np.argsort(height)
        middle = height[order][np.searchsorted(np.cumsum(votes[order]), votes.sum() / 2)]
        near = votes * (np.abs(np.log(height / middle)) < 0.75)
        size = _HEIGHT_TO_SIZE * (np.exp(np.average(np.log(height), weights=near)) - pen / 2)
    else:
        size = 0.4 * np.median(length)  # as for ink: a lone minus has next to no height
    size = max(float(size), 2.5 * pen, 4)
    is_symbol = (length > 0.45 * size) & (area > 0.3 * size * pen)
    core = np.r_[False, is_symbol if is_symbol.any() else length > 0][labels].astype(np.uint8)
    return size, _without_strays(core, size)


def _without_lines(marked: Mask, pen: float) -> Mask:
    """Ruling and frames would join all symbols into one mark."""
    height, width = marked.shape
    lines = np.zeros_like(marked)
    for span, thick in (
        ((1, round(max(0.3 * width, 22 * pen))), (3, 1)),
        ((round(max(0.6 * height, 30 * pen)), 1), (1, 3)),
    ):
        widened = cv2.dilate(marked, np.ones(thick, np.uint8))
        kernel = np.ones([length | 1 for length in span], np.uint8)
        lines |= cv2.dilate(cv2.erode(widened, kernel, borderValue=[0]), kernel).astype(np.uint8)
    rest = marked & (1 - lines)
    if rest.sum() <= 0.1 * marked.sum():
        return marked
    # Strokes that cross a line are mended, or their pieces would pass for small symbols.
    gap = np.ones((round(pen + 3) | 1,) * 2, np.uint8)
    return marked & np.asarray(cv2.morphologyEx(rest, cv2.MORPH_CLOSE, gap), np.uint8)


def _without_strays(core: Mask, size: float) -> Mask:
    """A stain far from everything else would make the image as large as the page."""
    near = cv2.dilate(core, np.ones((round(4 * size) | 1, round(6 * size) | 1), np.uint8))
    count, labels = cv2.connectedComponents(near)
    if count <= 2:
        return core
    areas = np.bincount(labels[core > 0], minlength=count)
    return np.asarray(core * (areas > 0.04 * areas.max())[labels.astype(np.intp)], np.uint8)


def tilt_of(points: NDArray[np.floating]) -> float:
    """The angle in radians, clockwise, of a long line of writing. 0 where its shape cannot tell."""
    points = points[:: len(points) // 2000 + 1]
    angles = np.radians(np.arange(-30, 31))
    across = points @ np.stack([-np.sin(angles), np.cos(angles)])
    spreads = np.abs(across - across.mean(0)).mean(0)
    best, level = int(spreads.argmin()), len(angles) // 2
    along = points @ (math.cos(angles[best]), math.sin(angles[best]))
    is_long = np.abs(along - along.mean()).mean() > 3.5 * spreads[best]
    return float(angles[best]) if is_long and spreads[best] < 0.8 * spreads[level] else 0.0
