"""What shares a page with a formula, and is no part of it."""

import cv2
import numpy as np
from numpy.random import Generator

from semihmer.augment.photograph.pens import Layer
from semihmer.ink.strokes import Strokes, bounds

Shape = tuple[int, int]

_SUBPIXEL_BITS = 3


def _line(
    layer: np.typing.NDArray[np.uint8], *corners: tuple[float, float], width: int = 1
) -> None:
    points = (np.array(corners) * 2**_SUBPIXEL_BITS).astype(np.int32)
    cv2.polylines(layer, [points], False, 255, width, cv2.LINE_AA, _SUBPIXEL_BITS)


def ruling(shape: Shape, size: float, rng: Generator, kind: str = "") -> Layer:
    """Lines, squares or dots, from edge to edge."""
    (height, width), layer = shape, np.zeros(shape, np.uint8)
    kind = kind or rng.choice(["lines", "squares", "dots"], p=[0.65, 0.17, 0.18])
    rise = rng.normal(0, 0.012)
    pitch = size * (rng.uniform(1.5, 3.2) if kind == "lines" else rng.uniform(0.6, 1.8))
    ys, xs = (np.arange(rng.uniform(0, pitch), length, pitch).tolist() for length in shape)
    if kind == "dots":
        radius = int(rng.uniform(0.03, 0.06) * size * 2**_SUBPIXEL_BITS)
        for centre in ((x, y + rise * x) for x in xs for y in ys):
            x, y = (int(n * 2**_SUBPIXEL_BITS) for n in centre)
            cv2.circle(layer, (x, y), radius, 255, cv2.FILLED, cv2.LINE_AA, _SUBPIXEL_BITS)
        return np.asarray(layer / 255, np.float32)
    for y in ys:
        _line(layer, (0, y - rise * width / 2), (width, y + rise * width / 2))
    for x in xs if kind == "squares" else []:
        _line(layer, (x + rise * height / 2, 0), (x - rise * height / 2, height))
    if rng.random() < 0.2:  # dashed
        layer[:, np.arange(width) % (dash := rng.integers(4, 9)) < dash / 2] = 0
    return np.asarray(layer / 255, np.float32)


def around(ink: Strokes, shape: Shape, rng: Generator) -> Strokes:
    """An underline or a frame, in the room between the ink and the edge."""
    low, high = bounds(ink)
    left, top = low * rng.uniform(0.1, 0.6, 2)
    right, bottom = high + (shape[::-1] - high) * rng.uniform(0.4, 0.9, 2)
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    chosen = np.array(corners[: 2 if rng.random() < 0.55 else 5])
    return [chosen + rng.normal(0, rng.choice([0, 1.0]), chosen.shape)]


def slivers(ink: Strokes, shape: Shape, size: float, rng: Generator) -> Strokes:
    """The edge of the line above or below, or of the word beside it: this ink, moved away."""
    low, high = bounds(ink)
    gap = rng.uniform(-0.15, 0.15) * size
    if rng.random() < 0.2:
        away = (
            rng.choice([-1, 1]) * (high[0] - low[0] + 0.2 * size + gap),
            rng.normal(0, size / 4),
        )
    else:
        away = (rng.uniform(-0.6, 0.6) * shape[1], rng.choice([-1, 1]) * (high[1] - low[1] + gap))
    return [(low + high - stroke) + away for stroke in ink]


def specks(ink: Strokes, shape: Shape, size: float, rng: Generator) -> Strokes:
    """Where the pen rested, as it often does after the last symbol."""
    places = rng.uniform(0, 1, (rng.integers(1, 5), 2)) * shape[::-1]
    if rng.random() < 0.4:
        places[0] = bounds(ink)[1] + rng.uniform((-0.1, -0.5), (0.2, 0)) * size
    return [place + rng.normal(0, 0.035 * size, (2, 2)) for place in places]


def band(shape: Shape, size: float, rng: Generator) -> Layer:
    """A stroke of highlighter."""
    layer, middle = np.zeros(shape, np.float32), rng.uniform(0.3, 0.7) * shape[0]
    half, (left, right) = (
        rng.uniform(0.35, 0.9) * size,
        np.sort(rng.uniform(-0.3, 1.3, 2)).clip(0) * shape[1],
    )
    layer[max(int(middle - half), 0) : int(middle + half), int(left) : int(right)] = 1
    return layer


def glare(shape: Shape, size: float, rng: Generator) -> Layer:
    """How much of the ink's contrast a reflection takes away."""
    ys, xs = (np.arange(length, dtype=np.float32) - rng.uniform(0, length) for length in shape)
    spread = rng.uniform(0.8, 2.5) * size
    spot = np.exp(-(ys[:, None] ** 2 + xs**2) / (2 * spread**2))
    return np.asarray(rng.uniform(0.5, 0.88) * spot, np.float32)


def desk(ink: Strokes, shape: Shape, rng: Generator) -> Layer:
    """What shows beyond the page's edges."""
    (low, high), layer = bounds(ink), np.ones(shape, np.float32)
    (left, top), (right, bottom) = low, high
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    outwards = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * rng.uniform(2, 2 + low, (4, 2))
    cv2.fillConvexPoly(layer, (corners + outwards).astype(np.int32), 0)
    return layer
