"""Other views of a real photo's grey ink."""

import math

import cv2
import numpy as np
from numpy.random import Generator

from semihmer.augment.photograph import clutter
from semihmer.augment.photograph.pens import Layer, smooth_noise, written
from semihmer.ink.drawing import Image
from semihmer.ink.strokes import Strokes
from semihmer.settings.photograph import PhotographSettings

_AGAIN = 0.6  # a photo has some clutter and blur already, so it gets more less often than ink does


def retouched(image: Image, pen: float, symbol_size: float, rng: Generator) -> Image:
    """`pen` is the logarithm of a change in its width. Pressure and focus change with it."""
    ink = image.astype(np.float32) / 255
    change = cv2.dilate if pen > 0 else cv2.erode
    other = change(ink, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    ink = ink + min(abs(pen), 0.6) * (other - ink)
    ink = (ink / max(ink.max(), 0.1)) ** math.exp(rng.uniform(-0.35, 0.45))
    ink = ink * (1 + 0.2 * smooth_noise(image.shape, symbol_size / 2, rng))
    return np.asarray(ink.clip(0, 1) * 255, np.uint8)


def worsened(
    image: Image, places: Strokes, settings: PhotographSettings, size: float, rng: Generator
) -> Image:
    """With more clutter, and through a worse camera. `places` mark where its ink is."""
    ink, shape = np.asarray(image / np.float32(255), np.float32), image.shape
    chances = (settings.ruling, settings.slivers, settings.specks, settings.low_resolution)
    ruling, slivers, specks, low_resolution = rng.random(4) < _AGAIN * np.array(chances)
    layers: list[Layer] = []
    if ruling:
        layers.append(clutter.ruling(shape, size, rng) * rng.uniform(0.15, 0.8))
    if slivers:
        layers.append(_sliver(ink, size, rng))
    if specks:
        marks = written(clutter.specks(places, shape, size, rng), shape, size / 20, size, rng)
        layers.append(marks * rng.uniform(0.3, 0.9))
    for layer in layers:
        ink = ink + layer * (1 - ink)
    if low_resolution:
        small = [max(round(n * factor), 1) for factor in [rng.uniform(0.45, 0.8)] for n in shape]
        coarse = cv2.resize(ink, small[::-1], interpolation=cv2.INTER_AREA)
        ink = np.asarray(cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC), np.float32)
        ink *= rng.uniform(1, 1.2) / max(ink.max(), 0.1)
    return np.asarray(ink.clip(0, 1) * 255, np.uint8)


def _sliver(ink: Layer, size: float, rng: Generator) -> Layer:
    """This ink upside down, reaching in from above or below."""
    depth, layer = min(round(rng.uniform(0.7, 1.2) * size), len(ink) // 2), np.zeros_like(ink)
    turned = np.roll(ink[::-1, ::-1], rng.integers(ink.shape[1]), 1)
    edge = depth // 4
    if rng.random() < 0.5:
        layer[edge : depth - edge] = turned[len(ink) - depth + edge : len(ink) - edge]
    else:
        layer[len(ink) - depth + edge : len(ink) - edge] = turned[edge : depth - edge]
    return layer
