"""The ways in which a user's picture differs from a clean rendering: ink 255 on 0."""

from collections.abc import Callable

import cv2
import numpy as np

from semihmer.ink.drawing import Image, encode_png


def _scaled(image: Image, factor: float) -> bytes:
    method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    return encode_png(np.asarray(cv2.resize(image, None, None, factor, factor, method), np.uint8))


def _thick(image: Image) -> bytes:
    pen = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))
    return encode_png(np.asarray(cv2.dilate(image, pen), np.uint8))


def _shadowed_jpeg(image: Image) -> bytes:
    height, width = image.shape
    ys, xs = np.mgrid[:height, :width]
    shadow = 1 - 0.45 / (1 + np.exp((width / 2 - xs - 0.4 * ys) / 6))
    light = (235 - 50 * ys / height) * shadow
    photo = light * (1 - 0.75 * image / 255) + np.random.default_rng(0).normal(0, 3, image.shape)
    pixels = photo.clip(0, 255).astype(np.uint8)
    return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, 60])[1].tobytes()


def _ruled_and_specked(image: Image) -> bytes:
    paper = np.full((image.shape[0] + 40, image.shape[1] + 40), 240, np.uint8)
    for y in range(10, len(paper), 37):
        cv2.line(paper, (0, y), (paper.shape[1], y + 3), 150, 1, cv2.LINE_AA)
    rng = np.random.default_rng(0)
    paper[rng.integers(len(paper), size=12), rng.integers(paper.shape[1], size=12)] = 60
    return encode_png(np.minimum(paper, 255 - np.pad(image, 20)))


DEGRADATIONS: dict[str, Callable[[Image], bytes]] = {
    "clean": encode_png,
    "dark on light": lambda image: encode_png(255 - image),
    "alpha only": lambda image: encode_png(np.dstack([0 * image] * 3 + [image])),
    "four times as large": lambda image: _scaled(image, 4),
    "half as large": lambda image: _scaled(image, 0.5),
    "thick pen": _thick,
    "widely padded": lambda image: encode_png(np.pad(image, ((150, 250), (300, 200)))),
    "shadowed JPEG": _shadowed_jpeg,
    "ruled and specked": _ruled_and_specked,
}
