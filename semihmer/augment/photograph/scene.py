"""Ink on paper, through a phone's camera, and back to the grey that a model reads."""

import math

import cv2
import numpy as np
from numpy.random import Generator

from semihmer.augment.photograph import clutter
from semihmer.augment.photograph.pens import (
    Layer,
    Tint,
    grainy,
    second_pen,
    smooth_noise,
    tint,
    usual_pen,
    written,
)
from semihmer.ink.drawing import Image
from semihmer.ink.strokes import Strokes
from semihmer.pictures.darkness import Colour, grey_ink
from semihmer.settings.photograph import PhotographSettings
from semihmer.settings.render import RenderSettings

_PAPERS = np.array([(1, 1, 1), (1, 1, 1), (1, 0.95, 0.82), (0.92, 0.97, 1), (1, 0.92, 0.9)])
_RULES = np.array([(0.4, 0.4, 0.4), (0.5, 0.7, 0.9), (0.45, 0.7, 0.55), (0.9, 0.55, 0.55)])
_PENCILS = np.array([(0.45, 0.45, 0.45), (0.6, 0.6, 0.6)])
_HIGHLIGHTERS = np.array([(1, 0.95, 0.2), (0.5, 1, 0.4), (1, 0.6, 0.8)])
_DESKS = np.array([(0.3, 0.22, 0.15), (0.12, 0.12, 0.12), (0.6, 0.6, 0.6)])


def photographed(
    strokes: Strokes,
    shape: tuple[int, int],
    has_room: bool,
    settings: PhotographSettings,
    render: RenderSettings,
    rng: Generator,
) -> Image:
    """Strokes are in the image's pixels. Frames and desks need a wide margin: `has_room`."""
    size, margin = render.symbol_size, render.margin
    pen = render.pen_width * math.exp(rng.uniform(-0.35, 0.5))
    is_chalk = settings.chalk and rng.random() < settings.chalk
    pen *= rng.uniform(1, 1.5) if is_chalk else 1
    layers = _writing(strokes, shape, pen, size, has_room, settings, rng)
    if is_chalk:
        smears = smooth_noise(shape, size / 2, rng).clip(0) * rng.uniform(0, 0.25)
        layers = [*((grainy(ink, rng), colour) for ink, colour in layers), (smears, layers[0][1])]
    if settings.glare and rng.random() < settings.glare:
        left = 1 - clutter.glare(shape, size, rng)
        layers = [(ink * left, colour) for ink, colour in layers]
    if settings.squares and not is_chalk and rng.random() < settings.squares:
        pencil = tint(_PENCILS, rng)
        grid = clutter.ruling(shape, size, rng, "squares") * rng.uniform(0.3, 0.7)
        layers = [*((ink, pencil) for ink, _ in layers), (grid, pencil)]
    elif rng.random() < settings.ruling:
        layers.append((clutter.ruling(shape, size, rng) * rng.uniform(0.3, 1), tint(_RULES, rng)))
    if rng.random() < settings.highlighter:
        layers.append((clutter.band(shape, size, rng), tint(_HIGHLIGHTERS, rng)))
    if has_room and rng.random() < settings.desk:
        layers.append((clutter.desk(strokes, shape, rng), tint(_DESKS, rng)))

    light = 0.9 + 0.1 * smooth_noise(shape, 3 * size, rng)
    channels = [light * paper for paper in tint(_PAPERS, rng) * rng.uniform(120, 255)]
    for layer, colour in layers:
        channels = [own * (1 - layer * (1 - c)) for own, c in zip(channels, colour, strict=True)]
    image = grey_ink(_through_camera(cv2.merge(channels), size, settings, rng), size)
    if not has_room:  # a crop has a blank margin, which a close one cuts into no further
        cut = margin * 2 // 3
        image = np.pad(image[cut : shape[0] - cut, cut : shape[1] - cut], cut)
    return image


def _writing(
    strokes: Strokes,
    shape: tuple[int, int],
    pen: float,
    size: float,
    has_room: bool,
    settings: PhotographSettings,
    rng: Generator,
) -> list[tuple[Layer, Tint]]:
    changes = rng.random() < settings.second_pen and len(strokes) > 1
    count = rng.integers(1, len(strokes)) if changes else len(strokes)
    first, extra = strokes[:count], list(strokes[count:])
    if has_room and rng.random() < settings.frames:
        first = first + clutter.around(strokes, shape, rng)
    if rng.random() < settings.slivers:
        first = first + clutter.slivers(strokes, shape, size, rng)
    colour = usual_pen(rng)
    layers = [(written(first, shape, pen, size, rng), colour)]
    if extra:
        layers.append((written(extra, shape, pen, size, rng), second_pen(rng)))
    if rng.random() < settings.specks:
        marks = written(clutter.specks(strokes, shape, size, rng), shape, pen / 2, size, rng)
        layers.append((marks * rng.uniform(0.3, 0.9), colour))
    return layers


def _through_camera(
    page: cv2.typing.MatLike, size: float, settings: PhotographSettings, rng: Generator
) -> Colour:
    shape = page.shape[1::-1]
    page = cv2.GaussianBlur(page, (0, 0), 0.2 + rng.random() * settings.blur * size)
    if rng.random() < settings.low_resolution:
        small = [max(round(n * factor), 1) for factor in [rng.uniform(0.45, 0.9)] for n in shape]
        page = cv2.resize(page, small, interpolation=cv2.INTER_AREA)
    grain = rng.standard_normal((*page.shape[:2], 1), np.float32) * rng.uniform(0, 3.5)
    photo: cv2.typing.MatLike | None = cv2.convertScaleAbs(page + grain)
    if rng.random() < settings.jpeg and photo is not None:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(35, 95))]
        photo = cv2.imdecode(cv2.imencode(".jpg", photo, quality)[1], cv2.IMREAD_COLOR)
    assert photo is not None
    return np.asarray(cv2.resize(photo, shape, interpolation=cv2.INTER_CUBIC), np.uint8)
