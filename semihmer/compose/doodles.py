"""Drawings that are no formula, from which a model learns to read nothing."""

import math
from collections.abc import Callable
from random import Random

import numpy as np

from semihmer.ink.strokes import Points, Strokes, bounds, normalised


def doodle(rng: Random) -> Strokes:
    """In symbol sizes. Its parts overlap or adjoin, as a formula's symbols do not."""
    strokes = rng.choices([rng.choice(_SCRIBBLES), _figure, _drawing], [1, 1.5, 1.5])[0](rng)
    strokes = normalised([unsteady(stroke, rng) for stroke in strokes])
    # In a picture, touching strokes are one mark, which is taken for one symbol.
    height = max(bounds(strokes)[1][1], 1.0)
    scale = rng.uniform(1.1, 1.8) / height if rng.random() < 0.6 else 1
    return [stroke * scale for stroke in strokes]


def turned(strokes: Strokes, rng: Random) -> Strokes:
    """A formula on its side."""
    return normalised(
        [s[:, ::-1] * way for way in [rng.choice([(1, -1), (-1, 1)])] for s in strokes]
    )


def _drawing(rng: Random) -> Strokes:
    strokes = rng.choice(_OUTLINES)(rng)
    for _ in range(rng.randint(2, 5)):
        size = rng.uniform(0.2, 1.1)
        side = rng.choice([(0, 0), (0, 0), (0, -1), (0, -1), (0, 1), (1, 0), (-1, 0)])
        centre = np.multiply(side, 1 + 0.8 * size) + [rng.gauss(0, 0.3) for _ in side]
        strokes += [s * size + centre for s in rng.choice(_OUTLINES * 2 + _SCRIBBLES)(rng)]
    return strokes


def _figure(rng: Random) -> Strokes:
    """As in geometry: a polygon, with lines between some of its corners."""
    count = rng.randint(4, 6)
    angles = (np.arange(count) + rng.choice([0, 0.5, rng.random()])) * math.tau / count
    corners = _round(angles - math.pi / 2, np.array([rng.uniform(0.85, 1.15) for _ in angles]))
    if rng.random() < 0.5:  # people favour upright sides
        corners[:, 0] = np.sign(corners[:, 0]) * (abs(corners[:, 0]) > 0.45)
    corners *= rng.uniform(0.7, 1.3), 1
    starts = rng.sample(range(count), rng.randint(1, 3))
    chords = [corners[[start, start - rng.randint(2, count - 2)]] for start in starts]
    return [corners[[*range(count), 0]], *chords]


def _round(angles: Points, radii: Points | float = 1) -> Points:
    return np.stack([radii * np.cos(angles), radii * np.sin(angles)], 1)


def _polygon(rng: Random) -> Strokes:
    sides = rng.choice([3, 3, 4, 4, 4, 5, 6])
    corners = _round(math.pi / 2 + (np.arange(sides + 1) + 0.5) * math.tau / sides, 1.3)
    corners *= rng.uniform(0.6, 1.2), rng.uniform(0.6, 1)
    return [corners] if rng.random() < 0.6 else [corners[i : i + 2] for i in range(sides)]


def _oval(rng: Random) -> Strokes:
    return [_round(np.linspace(0, math.tau, 24)) * (1, rng.uniform(0.6, 1.2))]


def _petals(rng: Random) -> Strokes:
    angles = np.linspace(0, math.tau, 90)
    return [
        _round(angles, 1 - rng.uniform(0.2, 0.9) * np.abs(np.sin(rng.randint(4, 9) * angles / 2)))
    ]


def _star(rng: Random) -> Strokes:
    points = rng.choice([5, 5, 7])
    return [_round(np.arange(points + 1) * 2 * math.tau / points - math.pi / 2)]


def _rays(rng: Random) -> Strokes:
    ends = _round(np.linspace(0, math.tau, rng.randint(7, 12), endpoint=False))
    return [np.array([0.45 * end, end]) for end in ends]


def _spiral(rng: Random) -> Strokes:
    return [_round(np.linspace(0, rng.uniform(2.5, 5) * math.tau, 90), np.linspace(0.05, 1, 90))]


def _zigzag(rng: Random) -> Strokes:
    count, width = rng.randint(10, 24), rng.uniform(1, 3)
    ys = [(-1) ** turn * rng.uniform(0.5, 1) for turn in range(count)]
    return [np.c_[np.linspace(-width, width, count) + np.multiply(ys, rng.gauss(0, 0.4)), ys]]


def _tangle(rng: Random) -> Strokes:
    times = np.linspace(0, math.tau, 120)
    waves = (
        rng.uniform(0.2, 0.6) * _round(rng.uniform(-9, 9) * times + rng.random() * 6) for _ in "abc"
    )
    return [sum(waves, np.outer(times - math.pi, (rng.uniform(0, 0.7), 0)))]


def unsteady(stroke: Points, rng: Random) -> Points:
    points = np.repeat(stroke, 2, 0)
    points = (points[1:] + points[:-1]) / 2  # a point in the middle of each line, to bend it
    return np.asarray(points + [(rng.gauss(0, 0.02), rng.gauss(0, 0.02)) for _ in points])


_Maker = Callable[[Random], Strokes]
_OUTLINES: list[_Maker] = [_polygon, _polygon, _oval]
_SCRIBBLES: list[_Maker] = [_petals, _star, _rays, _spiral, _zigzag, _tangle]
