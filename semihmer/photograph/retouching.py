"""Other views of a real photo's grey ink."""

import math

import cv2
import numpy as np
from numpy.random import Generator

from semihmer.ink.drawing import Image
from semihmer.photograph.pens import smooth_noise


def retouched(image: Image, pen: float, symbol_size: float, rng: Generator) -> Image:
    """`pen` is the logarithm of a change in its width. Pressure and focus change with it."""
    ink = image.astype(np.float32) / 255
    change = cv2.dilate if pen > 0 else cv2.erode
    other = change(ink, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    ink = ink + min(abs(pen), 0.6) * (other - ink)
    ink = (ink / max(ink.max(), 0.1)) ** math.exp(rng.uniform(-0.35, 0.45))
    ink = ink * (1 + 0.2 * smooth_noise(image.shape, symbol_size / 2, rng))
    return np.asarray(ink.clip(0, 1) * 255, np.uint8)
