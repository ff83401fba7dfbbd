"""The ways in which a user's picture differs from a clean rendering: ink 255 on 0."""

from collections.abc import Callable

import cv2
import numpy as np
from PIL import Image as Pillow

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


def _on_paper(image: Image, room: int = 24) -> Image:
    return np.pad(255 - image, room, constant_values=255)


def _second_pen(image: Image, colour: tuple[int, int, int]) -> bytes:
    pens = np.zeros((*image.shape, 3))
    pens[:, image.shape[1] // 2 :] = colour[::-1]
    return encode_png((255 - image[..., None] / 255 * (255 - pens)).astype(np.uint8))


def _highlighted(image: Image) -> bytes:
    page = np.dstack([_on_paper(image)] * 3)
    page[len(page) // 3 : -len(page) // 3, : page.shape[1] * 2 // 3, 0] //= 5
    return encode_png(page)


def _framed(image: Image, underline_only: bool = False) -> bytes:
    page = _on_paper(image)
    right, bottom = page.shape[1] - 22, len(page) - 22
    cv2.rectangle(page, (22, bottom if underline_only else 22), (right, bottom), 0, 2)
    return encode_png(page)


def _on_desk(image: Image) -> bytes:
    return encode_png(np.pad(_on_paper(image), ((50, 30), (40, 70)), constant_values=60))


def _dotted(image: Image) -> bytes:
    paper = np.full_like(page := _on_paper(image), 245)
    for y, x in np.ndindex(len(page) // 26 + 1, page.shape[1] // 26 + 1):
        cv2.circle(paper, (26 * x + 7, 26 * y + 5), 1, 140, cv2.FILLED, cv2.LINE_AA)
    return encode_png(np.minimum(paper, page))


def _tilted(image: Image, degrees: float) -> bytes:
    turned = Pillow.fromarray(image).rotate(degrees, Pillow.Resampling.BICUBIC, expand=True)
    return encode_png(_on_paper(np.asarray(turned)))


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
# Only a model that reads grey can learn to see past these.
CLUTTER: dict[str, Callable[[Image], bytes]] = {
    "second pen, orange": lambda image: _second_pen(image, (255, 150, 0)),
    "second pen, sky blue": lambda image: _second_pen(image, (100, 180, 240)),
    "highlighted": _highlighted,
    "underlined": lambda image: _framed(image, underline_only=True),
    "framed": _framed,
    "on a desk": _on_desk,
    "dotted paper": _dotted,
    "tilted by 10 degrees": lambda image: _tilted(image, -10),
    "tilted by 20 degrees": lambda image: _tilted(image, 20),
}
