"""A picture's writing as the grey image that a model reads."""

import math

import cv2
import numpy as np

from semihmer.ink.drawing import Image
from semihmer.pictures.darkness import grey_ink
from semihmer.pictures.writing import Writing, pen_of, resized, tilt_of
from semihmer.settings.render import RenderSettings

Box = np.typing.NDArray[np.int_]  # left, top, right and bottom

_BORDER = 0.15  # of the paper around the writing, in symbol sizes
_FAINT = 50  # of 255
_LONGEST_SYMBOL = 3  # in symbol sizes
_THICK = 1.25  # times the model's pen
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def grey_image(writing: Writing, render: RenderSettings, zoom: float = 1, tilt: float = 0) -> Image:
    """Level, cropped and at the symbol size, or less where it would pass the size limits.

    `tilt` is taken where the writing's outline shows none.
    """
    points = cv2.findNonZero(writing.mask).reshape(-1, 2).astype(np.float32)
    angle = tilt_of(points) or tilt
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    level = points @ turn.T
    low = level.min(0) - _BORDER * writing.size
    extent = level.max(0) + 1 + _BORDER * writing.size - low
    room = np.array([render.max_width, render.max_height]) - 2 * render.margin
    factor = min(zoom * render.symbol_size / writing.size, float((room / extent).min()))

    # With room around it, so that the paper can be told from a stroke at the edge.
    spare = 0.5 * writing.size
    shown = [max(round(length), 1) for length in extent + 2 * spare]
    placing = np.c_[turn, (spare - low).round()]
    colour = cv2.warpAffine(writing.colour, placing, shown, borderMode=cv2.BORDER_REPLICATE)
    inside = cv2.warpAffine(np.full_like(writing.mask, 255), placing, shown)
    ink = grey_ink(resized(np.asarray(colour, np.uint8), factor), writing.size * factor)
    ink = ink * (resized(np.asarray(inside, np.uint8), factor) > 127)
    cut, (width, height) = round(spare * factor), np.maximum(extent * factor, 1).astype(int)
    crop = np.array([cut, cut, cut + width, cut + height])
    grown = _with_faint_ends(ink, crop, _LONGEST_SYMBOL * writing.size * factor)
    left, top, right, bottom = grown if (grown[2:] - grown[:2] <= room).all() else crop
    image = np.pad(ink[top:bottom, left:right], render.margin)
    return _thinned(image, _THICK * zoom * render.pen_width)


def _with_faint_ends(ink: Image, crop: Box, longest: float) -> Box:
    """Under glare, a symbol may fade out of the writing's mask. Ruling and neighbours go on."""
    stats = cv2.connectedComponentsWithStats((ink > _FAINT).astype(np.uint8))[2][1:]
    starts, ends = stats[:, :2], stats[:, :2] + stats[:, 2:4]
    begins_inside = (starts < crop[2:]) & (ends > crop[:2])
    ends_near = (starts > 0) & (ends < ink.shape[::-1]) & (ends - starts < longest)
    own = (begins_inside & ends_near).all(1)
    boxes = np.r_[[crop], np.c_[starts, ends][own]]
    return np.concatenate([boxes[:, :2].min(0), boxes[:, 2:].max(0)])


def _thinned(image: Image, pen: float) -> Image:
    """Thicker writing loses up to a pixel on each side, but its fine lines and dots stay."""
    share = min((pen_of((image > 127).astype(np.uint8)) - pen) / 2, 1)
    if share <= 0:
        return image
    cores = cv2.erode(image, _CROSS)
    fine = cv2.subtract(image, cv2.dilate(cores, _CROSS))
    return np.asarray(cv2.addWeighted(image, 1 - share, cv2.add(cores, fine), share, 0), np.uint8)


def landmarks(image: Image, count: int = 48) -> np.typing.NDArray[np.float32]:
    """The x and y of some of the ink, from left to right."""
    xs, ys = np.nonzero(image.max() / 2 <= image.T)
    chosen = np.linspace(0, len(xs) - 1, count).astype(int)
    return np.stack([xs[chosen], ys[chosen]], 1).astype(np.float32)
