"""Prepared images to readings, with how sure the model is and where it looked."""

from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

import numpy as np
import torch

from semihmer.data.batch import stack_images
from semihmer.data.batching import reading_batches
from semihmer.ink.drawing import Image, scaled
from semihmer.language.rescoring import rescored
from semihmer.model import confidence
from semihmer.model.beam import BeamSearch, Hypothesis
from semihmer.model.file import Model
from semihmer.model.memory import Memory
from semihmer.model.network import Network
from semihmer.settings.evaluate import EvaluateSettings


class Read(NamedTuple):
    found: list[Hypothesis]  # the best first
    signs: list[float]  # for calibration
    confidence: float
    looked_at: list[tuple[float, float]]


def memories_at(size: float, network: Network, images: Sequence[Image]) -> list[Memory]:
    """Each branch's, of the images at that multiple of their size."""
    device = next(network.parameters()).device
    pixels, sizes = stack_images([scaled(image, size) for image in images])
    features = network.encode(pixels.to(device), sizes.to(device))
    return [branch(features).memory for branch in network.branches]


class Reader:
    def __init__(self, model: Model, beam: int, device: torch.device) -> None:
        self._network, self._settings = model.network.to(device).eval(), model.reading
        self._language = model.language and model.language.to(device)
        search = EvaluateSettings(beam=beam)
        self._search = BeamSearch(model.network.vocabulary, search.beam, search.max_tokens, True)

    def __call__(self, images: Sequence[Image], are_pictures: Sequence[bool]) -> list[Read]:
        read: dict[int, Read] = {}
        for is_picture in set(are_pictures):
            own = [index for index, kind in enumerate(are_pictures) if kind == is_picture]
            for batch in reading_batches(np.array([images[index].shape for index in own])):
                indices = [own[row] for row in batch]
                found = self._batch([images[index] for index in indices], is_picture)
                read.update(zip(indices, found, strict=True))
        return [read[index] for index in range(len(images))]

    @torch.no_grad()
    def _batch(self, images: list[Image], is_picture: bool) -> list[Read]:
        """A picture's scale is a guess, so it is read at all sizes, and ink at the middle one."""
        network, middle = self._network, median_low(self._settings.sizes)
        others = [size for size in self._settings.sizes if is_picture and size != middle]
        sizes = [middle, *others]
        memories = [memory for size in sizes for memory in memories_at(size, network, images)]
        decoders = [branch.decoder for branch in network.branches] * len(sizes)
        weight = self._settings.language_weight
        found = [rescored(own, self._language, weight) for own in self._search(decoders, memories)]
        return [self._read(own, memories[0].grid[1], middle, is_picture) for own in found]

    def _read(self, found: list[Hypothesis], columns: int, size: float, is_picture: bool) -> Read:
        best, encoder = found[0], self._network.encoder
        probabilities = np.exp([step.log_probability for step in best.steps])
        rival = max((other.log_probability for other in found[1:]), default=-np.inf)
        signs = confidence.signs(probabilities, best.log_probability - rival, is_picture)
        weights = self._settings.calibration
        sureness = confidence.chance(weights, signs) if weights else float(probabilities.min())
        ys, xs = np.divmod([step.cell for step in best.steps[:-1]], columns)
        places = (np.c_[xs, ys] * encoder.stride + encoder.first_centre) / size
        return Read(found, signs, sureness, [(x, y) for x, y in places.tolist()])
