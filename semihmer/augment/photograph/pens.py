"""Strokes as real pens leave them."""

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from semihmer.ink.drawing import draw
from semihmer.ink.strokes import Strokes

Layer = NDArray[np.float32]  # (H, W), from 0 to 1
Tint = NDArray[np.float32]  # the share of red, green and blue that it lets through

_PENS = np.array([(0.1, 0.1, 0.1), (0.45, 0.45, 0.45), (0.15, 0.25, 0.65), (0.85, 0.2, 0.2)])
_SECOND_PENS = np.array(
    [(1, 0.6, 0), (0.35, 0.7, 0.95), (0.9, 0.15, 0.15), (0.2, 0.65, 0.25), (0.55, 0.55, 0.55)]
)


def tint(choices: NDArray[np.floating], rng: Generator) -> Tint:
    chosen = choices[rng.integers(len(choices))] + rng.normal(0, 0.04, 3)
    return np.asarray(chosen.clip(0, 1), np.float32)


def usual_pen(rng: Generator) -> Tint:
    return tint(_PENS[: 1 if rng.random() < 0.5 else len(_PENS)], rng)


def second_pen(rng: Generator) -> Tint:
    return tint(_SECOND_PENS, rng)


def smooth_noise(shape: tuple[int, int], grain: float, rng: Generator) -> Layer:
    """From -1 to 1, changing over about `grain` pixels."""
    coarse = rng.random([int(length / grain) + 2 for length in shape], np.float32) * 2 - 1
    return np.asarray(cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_LINEAR), np.float32)


def written(
    strokes: Strokes, shape: tuple[int, int], pen: float, size: float, rng: Generator
) -> Layer:
    """Pressure comes and goes, so lines fade and thin out in places."""
    ink = draw(strokes, *shape, pen).astype(np.float32) / 255
    fading = rng.uniform(0, 0.35)
    return np.asarray(ink * (1 - fading + fading * smooth_noise(shape, size / 3, rng)), np.float32)


def grainy(ink: Layer, rng: Generator) -> Layer:
    """Chalk and soft pencil catch only the surface's high points."""
    grain = smooth_noise(ink.shape, rng.uniform(1, 2.2), rng)
    return np.asarray(ink * (rng.uniform(0.55, 0.9) + 0.8 * grain).clip(0, 1), np.float32)
