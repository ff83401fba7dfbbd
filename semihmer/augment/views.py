"""What a branch sees of a sample: its weak view, or a strong one."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.random import Generator

from semihmer.augment.frames import Frame
from semihmer.augment.photograph.retouching import retouched, worsened
from semihmer.augment.photograph.scene import photographed
from semihmer.augment.remix import Donors
from semihmer.augment.warps import warp
from semihmer.data.sample import Sample
from semihmer.ink.drawing import Image, draw
from semihmer.ink.strokes import Points, Strokes
from semihmer.settings.render import RenderSettings
from semihmer.settings.training import AugmentSettings

Size = tuple[int, int]  # height, width

_LANDMARKS = 48
_RANGES = ("warp_strength", "slant", "pen")


@dataclass(frozen=True)
class View:
    image: Image
    centres: Points  # (tokens, 2): the x and y of each token's symbol, NaN where unknown


@dataclass(frozen=True)
class Augmenter:
    settings: AugmentSettings
    render: RenderSettings
    donors: Donors | None = None

    def stronger(self, factor: float) -> "Augmenter":
        ranges = {key: getattr(self.settings, key) * factor for key in _RANGES}
        return replace(self, settings=self.settings.model_copy(update=ranges))

    def remixed(self, sample: Sample, rng: Generator) -> Sample:
        """This changes the label, so all views of a sample share it."""
        donors = None if sample.is_picture else self.donors
        if donors and rng.random() < self.settings.recombine:
            sample = donors.recombine(sample, rng)
        if donors and rng.random() < self.settings.swap_symbols:
            sample = donors.swap_symbols(sample, rng)
        return sample

    def view(self, sample: Sample, size: Size | Frame, strong: bool, rng: Generator) -> View:
        settings, frame = self.settings, Frame(*size)
        shear, turn, pen = rng.uniform(-1, 1, 3) * (
            (settings.slant, settings.slant * min(0.2, 0.5 * size[0] / size[1]), settings.pen)
            if strong
            else 0
        )
        if sample.image.shape != size[:2] or shear or pen or frame.photographed:
            cos, sin = math.cos(frame.tilt), math.sin(frame.tilt)
            slant = np.array([[1, turn], [shear - turn, 1]]) @ [[cos, sin], [-sin, cos]]
            redraw = self._reshaped if sample.is_picture else self._redrawn
            sample = redraw(sample, frame, slant, pen, rng)
        is_labelled = sample.tokens or sample.is_doodle
        image, centres = sample.image, symbol_centres(sample) if is_labelled else _landmarks(sample)
        if strong:
            if rng.random() < settings.blur and not frame.photographed:
                sigma = rng.uniform(0.02, 0.05) * self.render.symbol_size
                blurred = cv2.GaussianBlur(image, (0, 0), sigma)
                image = np.asarray(blurred * (255 / max(blurred.max(), 1)), np.uint8)
            image, centres = warp(image, centres, settings, self.render, rng)
        return View(image, centres)

    def _redrawn(
        self, sample: Sample, frame: Frame, slant: Points, pen: float, rng: Generator
    ) -> Sample:
        points, shape = np.concatenate(sample.strokes), (frame.height, frame.width)
        linear, shift = self._filling(points, frame, slant)
        points = points @ linear + shift
        ends = np.cumsum([len(stroke) for stroke in sample.strokes]).tolist()
        strokes = [points[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        if frame.photographed:
            how = self.settings.photograph
            image = photographed(strokes, shape, frame.room > 0, how, self.render, rng)
        else:
            image = draw(strokes, *shape, self.render.pen_width * math.exp(pen))
        return replace(sample, image=image, strokes=strokes)

    def _reshaped(
        self, sample: Sample, frame: Frame, slant: Points, pen: float, rng: Generator
    ) -> Sample:
        near, (bottom, right) = (
            self.render.margin,
            np.subtract(sample.image.shape, self.render.margin),
        )
        corners = np.array([(near, near), (right, near), (near, bottom), (right, bottom)])
        linear, shift = self._filling(corners, frame, slant)
        placing = np.c_[linear.T, shift]
        image = np.asarray(
            cv2.warpAffine(sample.image, placing, (frame.width, frame.height)), np.uint8
        )
        places: Strokes = [stroke @ linear + shift for stroke in sample.strokes]
        size = self.render.symbol_size
        if pen:
            image = retouched(image, pen, size, rng)
        if pen and self.settings.photograph.share:
            image = worsened(image, places, self.settings.photograph, size, rng)
        return replace(sample, image=image, strokes=places)

    def _filling(self, points: Points, frame: Frame, slant: Points) -> tuple[Points, Points]:
        """The linear map and the shift by which the slanted points fill the frame."""
        slanted, whole = points @ slant, np.array([frame.width, frame.height])
        low, high = slanted.min(0), slanted.max(0)
        inner = np.maximum(whole - 2 * (self.render.margin + frame.room), 1)
        scale = inner / np.maximum(high - low, 1)
        # Filling the frame must not turn a 1 into a slash, or a minus into a wave.
        scale = np.minimum(scale, 1.5 * scale.min())
        return slant * scale, whole / 2 - (low + high) / 2 * scale


def _landmarks(sample: Sample) -> Points:
    """Points along the ink, the same in every view, which tell how one view maps to another."""
    points = np.concatenate(sample.strokes)
    return points[np.linspace(0, len(points) - 1, _LANDMARKS).astype(int)]


def symbol_centres(sample: Sample) -> Points:
    centres = np.full((len(sample.tokens), 2), np.nan, np.float32)
    if not any(sample.token_strokes):
        return centres
    points = np.concatenate(sample.strokes)
    starts = np.cumsum([0, *(len(stroke) for stroke in sample.strokes[:-1])])
    boxes = np.hstack(
        [np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)]
    ).tolist()
    for index, own in enumerate(sample.token_strokes):
        if own:
            lefts, tops, rights, bottoms = zip(*(boxes[stroke] for stroke in own), strict=True)
            left, top, right, bottom = min(lefts), min(tops), max(rights), max(bottoms)
            if sample.tokens[index] == r"\sqrt":  # its hook: the middle belongs to the radicand
                right = min(right, left + (bottom - top) / 2)
            centres[index] = (left + right) / 2, (top + bottom) / 2
    return centres
