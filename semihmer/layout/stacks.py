"""Pages made of formulas stacked under each other, whose true cuts are known."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from semihmer.augment.frames import varied_frames
from semihmer.augment.views import Augmenter
from semihmer.data.sample import Sample
from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.ink.drawing import Image
from semihmer.ink.strokes import Strokes
from semihmer.latex.tokens import MATRIX
from semihmer.layout.cuts import Strip, bands_of
from semihmer.layout.lines import uncertain_cuts
from semihmer.layout.marks import Marks, marks_of_ink, marks_of_writing
from semihmer.pictures.writing import find_writing
from semihmer.settings.photograph import PhotographSettings
from semihmer.settings.training import AugmentSettings

_VARIED = AugmentSettings(
    warp_strength=0.15,
    scale=0.15,
    slant=0.2,
    pen=0.3,
    # What reaches past a formula's own ink would blur where its line ends.
    photograph=PhotographSettings(share=0.4, tilt=2.0, ruling=0.1, room=0.0, slivers=0.05),
)


def labelled_strips(sets: Sequence[ShardSet], rng: Generator) -> Iterator[tuple[Strip, bool]]:
    """The cuts of one page, each with whether it lies between lines."""
    shards = sets[int(rng.integers(len(sets)))]
    drawn = (shards[index] for index in rng.integers(len(shards), size=rng.choice([1, 1, 2, 3])))
    if not (samples := [sample for sample in drawn if sample.tokens[:1] not in ([], [MATRIX])]):
        return
    as_ink = rng.random() < 0.4 and not any(sample.is_picture for sample in samples)
    try:
        marks, owners = _inked(samples, shards, rng) if as_ink else _pictured(samples, shards, rng)
    except InputError:  # it came out blank
        return
    bands = bands_of(marks)
    for cut in uncertain_cuts(bands):
        above, below = (
            np.concatenate(part) for part in (bands.members[: cut + 1], bands.members[cut + 1 :])
        )
        yield bands.strip(cut), not set(owners[above]) & set(owners[below])


def _corners(
    extents: Sequence[tuple[int, int]], size: float, rng: Generator
) -> list[tuple[int, int]]:
    """The top and left of boxes of these heights and widths, laid out as a derivation."""
    corners, top, widest = [], 0.0, max(width for _, width in extents)
    centring, indenting = rng.random() < 0.2, rng.random() < 0.3
    for height, width in extents:
        left = (widest - width) / 2 * centring + rng.uniform(0, 4 if indenting else 0.5) * size
        corners.append((round(top), round(left)))
        top += height + (math.exp(rng.normal(0, 0.55)) - 0.25) * size
    return corners


def _inked(
    samples: Sequence[Sample], shards: ShardSet, rng: Generator
) -> tuple[Marks, np.typing.NDArray[np.intp]]:
    inks = [
        [s * factor for s in sample.strokes]
        for sample in samples
        for factor in [rng.uniform(0.85, 1.15, 2)]
    ]
    extents = [np.ptp(np.concatenate(ink), axis=0)[::-1].tolist() for ink in inks]
    strokes: Strokes = []
    for ink, (top, left) in zip(
        inks, _corners(extents, shards.render.symbol_size, rng), strict=True
    ):
        strokes += [stroke - np.concatenate(ink).min(0) + (left, top) for stroke in ink]
    return marks_of_ink(strokes), np.repeat(np.arange(len(inks)), [len(ink) for ink in inks])


def _pictured(
    samples: Sequence[Sample], shards: ShardSet, rng: Generator
) -> tuple[Marks, np.typing.NDArray[np.intp]]:
    render, margin = shards.render, shards.render.margin
    sizes = np.array([sample.image.shape for sample in samples])
    frames = varied_frames(sizes, np.array([s.is_picture for s in samples]), _VARIED, render, rng)
    augmenter = Augmenter(_VARIED, render)
    images: list[Image] = [
        augmenter.view(s, frames.of(i), True, rng).image for i, s in enumerate(samples)
    ]
    corners = _corners(
        [(len(own) - 2 * margin, own.shape[1]) for own in images], render.symbol_size, rng
    )
    layers = np.zeros(
        (len(images), *(np.array(corners).clip(0) + [own.shape for own in images]).max(0)), np.uint8
    )
    for layer, image, (top, left) in zip(layers, images, corners, strict=True):
        layer[max(top, 0) :, left:][: len(image), : image.shape[1]] = image
    border = rng.choice([0, 15])
    layers = np.pad(layers, ((0, 0), (border, border), (border, border)))
    writing = find_writing(255 - layers.max(0))
    marks = marks_of_writing(writing)
    ys, xs = np.nonzero(marks.labels)
    votes = np.zeros((len(marks.boxes) + 1, len(images)))
    under = layers[:, (ys / writing.scale).astype(int), (xs / writing.scale).astype(int)]
    np.add.at(votes, marks.labels[ys, xs], under.T)
    return marks, votes[1:].argmax(1)
