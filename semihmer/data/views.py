"""What a branch sees of a sample: its weak view, or a strong one."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.random import Generator

from semihmer.data.remix import Donors
from semihmer.data.sample import Sample
from semihmer.data.warps import warp
from semihmer.ink.drawing import Image, draw
from semihmer.ink.strokes import Points
from semihmer.settings.render import RenderSettings
from semihmer.settings.training import AugmentSettings


@dataclass(frozen=True)
class View:
    image: Image
    centres: Points  # (tokens, 2): the x and y of each token's symbol, NaN where unknown


@dataclass(frozen=True)
class Augmenter:
    settings: AugmentSettings
    render: RenderSettings
    donors: Donors | None = None

    def varied(self, sample: Sample, height: int, width: int, rng: Generator) -> Sample:
        """The sample at its planned size, after the changes to its strokes that are switched on."""
        changed, settings = sample, self.settings
        if self.donors and rng.random() < settings.recombine:
            changed = self.donors.recombine(changed, rng)
        if self.donors and rng.random() < settings.swap_symbols:
            changed = self.donors.swap_symbols(changed, rng)
        as_rendered = changed is sample and sample.image.shape == (height, width)
        if as_rendered and not (settings.slant or settings.pen or settings.blur):
            return sample
        return self._redrawn(changed, height, width, rng)

    def view(self, sample: Sample, strong: bool, rng: Generator) -> View:
        image, centres = sample.image, symbol_centres(sample)
        if strong:
            image, centres = warp(image, centres, self.settings, self.render, rng)
        return View(image, centres)

    def _redrawn(self, sample: Sample, height: int, width: int, rng: Generator) -> Sample:
        shear, turn, pen = rng.uniform(-1, 1, 3) * (
            self.settings.slant,
            self.settings.slant * min(0.2, 0.5 * height / width),
            self.settings.pen,
        )
        points = np.concatenate(sample.strokes) @ np.array([[1, turn], [shear - turn, 1]])
        size = np.array([width, height])
        room = np.maximum(size - 2 * self.render.margin, 1)
        low, high = points.min(0), points.max(0)
        scale = room / np.maximum(high - low, 1)
        # Filling the frame must not turn a 1 into a slash, or a minus into a wave.
        scale = np.minimum(scale, 1.5 * scale.min())
        points = (points - (low + high) / 2) * scale + size / 2
        ends = np.cumsum([len(stroke) for stroke in sample.strokes]).tolist()
        strokes = [points[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        image = draw(strokes, height, width, self.render.pen_width * math.exp(pen))
        if rng.random() < self.settings.blur:
            sigma = rng.uniform(0.02, 0.05) * self.render.symbol_size
            blurred = cv2.GaussianBlur(image, (0, 0), sigma)
            image = np.asarray(blurred * (255 / max(blurred.max(), 1)), np.uint8)
        return replace(sample, image=image, strokes=strokes)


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
