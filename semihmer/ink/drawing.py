"""Strokes to pixels: grey, ink 255 on 0."""

import base64
import math

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.ink.strokes import Strokes, bounds, stroke_bounds
from semihmer.settings.render import RenderSettings

Image = NDArray[np.uint8]

_OVERSAMPLING = 4  # gives pens of fractional width, and smooth edges
_DOT_WIDTH = 1.8  # in pen widths: at one width a dot is too faint to learn


def simplified(strokes: Strokes) -> Strokes:
    """Normalised strokes without the points that no drawing would show."""
    if not strokes:
        return []
    kept: Strokes = [
        cv2.approxPolyDP(stroke, 0.008, closed=False).reshape(-1, 2).astype(np.float32)
        for stroke in strokes
    ]
    # OpenCV measures from an endless line, so it can lose the tip of a stroke that doubles back.
    close = np.isclose(stroke_bounds(kept), stroke_bounds(strokes), atol=0.02).swapaxes(0, 1)
    return [kept[index] if own.all() else strokes[index] for index, own in enumerate(close)]


def draw(strokes: Strokes, height: int, width: int, pen: float) -> Image:
    """Strokes in pixel coordinates, on a canvas of the given size."""
    canvas = np.zeros((height * _OVERSAMPLING, width * _OVERSAMPLING), np.uint8)
    points = (np.concatenate(strokes) * _OVERSAMPLING).astype(np.int32)
    starts = np.cumsum([0, *(len(stroke) for stroke in strokes[:-1])])
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    thickness = max(round(pen * _OVERSAMPLING), 2)
    cv2.polylines(canvas, np.split(points, starts[1:]), False, 255, thickness - 1)
    for x, y in ((low + high) // 2)[(high - low).max(1) <= thickness].tolist():
        cv2.circle(canvas, (x, y), round(thickness * _DOT_WIDTH / 2), 255, cv2.FILLED)
    return np.asarray(cv2.resize(canvas, (width, height), interpolation=cv2.INTER_AREA), np.uint8)


def pixels_per_unit(strokes: Strokes, settings: RenderSettings) -> float:
    """The symbol size, or less where the image would be over the size limits."""
    width, height = np.maximum(bounds(strokes)[1], 1e-6).tolist()
    border = 2 * settings.margin
    return min(
        settings.symbol_size,
        float((settings.max_height - border) / height),
        float((settings.max_width - border) / width),
    )


def render(strokes: Strokes, settings: RenderSettings) -> Image:
    """The standard image of normalised strokes."""
    scale = pixels_per_unit(strokes, settings)
    width, height = (
        max(math.ceil(extent * scale - 1e-3), 1) + 2 * settings.margin
        for extent in bounds(strokes)[1]
    )
    placed = [stroke * scale + settings.margin for stroke in strokes]
    return draw(placed, height, width, settings.pen_width)


def scaled(image: Image, factor: float) -> Image:
    size = [max(round(length * factor), 1) for length in image.shape[::-1]]
    method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(image, size, interpolation=method), np.uint8)


def encode_png(image: Image) -> bytes:
    return cv2.imencode(".png", image)[1].tobytes()


def data_url(image: Image) -> str:
    return "data:image/png;base64," + base64.b64encode(encode_png(image)).decode()
