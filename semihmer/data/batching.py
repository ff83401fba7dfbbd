"""Which images share a batch: those of about one size, under a pixel budget."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Sizes = NDArray[np.int64]  # (images, 2): height, width
Indices = NDArray[np.intp]

GRID = 8  # batches are padded to a multiple of this, so that few shapes occur
_PADDING = 0.15  # a batch closes before more than this share is added to it,
_STEP_COST = 45_000  # unless that is fewer pixels than another batch would cost
_READING_PIXELS, _READING_IMAGES = 400_000, 64  # no activations are kept, so batches are larger


def padded(length: int) -> int:
    return -(-length // GRID) * GRID


def on_ladder(lengths: NDArray[np.floating]) -> Sizes:
    """The nearest of a few lengths, an eighth apart: images that share one need no padding."""
    rungs = np.unique(np.round(1.125 ** np.arange(64))).astype(np.int64) * GRID
    return rungs[np.searchsorted((rungs[:-1] + rungs[1:]) / 2, lengths)]


def within_budget(sizes: Sizes, pixels: int) -> Sizes:
    """The sizes, with any image that alone would pass the budget scaled down."""
    sizes = sizes.copy()
    while (over := (-(-sizes // GRID) * GRID).prod(1) > pixels).any():
        sizes[over] = np.maximum(sizes[over] * 0.95, 1)
    return sizes


def group_by_size(
    sizes: Sizes, pixels: int, most: int, rng: Generator | None = None, jitter: float = 0.04
) -> list[list[int]]:
    """Batches of indices: bands of like height, each in order of width."""
    heights, widths = (sizes * (1 + rng.uniform(-jitter, jitter, sizes.shape)) if rng else sizes).T
    # Narrow bands waste less height, but a small set needs wide ones to fill its batches.
    batches_due = max(len(sizes) / most, sizes.prod(1).sum() / pixels, 1)
    bands_per_octave = min(max(batches_due**0.5 / 3, 1), 8)
    bands = np.floor(np.log2(heights) * bands_per_octave + 0.01)
    # Bands alternate direction, so one ends at about the width where the next begins.
    order = np.lexsort((np.where(bands % 2, -widths, widths), bands))

    batches: list[list[int]] = []
    tallest = widest = used = 0
    for index, size in zip(order.tolist(), sizes[order].tolist(), strict=True):
        height, width = map(padded, size)
        tallest, widest, used = max(tallest, height), max(widest, width), used + height * width
        count = len(batches[-1]) + 1 if batches else most + 1
        area = count * tallest * widest
        if count > most or area > pixels or area - used > max(_PADDING * used, _STEP_COST):
            batches.append([])
            tallest, widest, used = height, width, height * width
        batches[-1].append(index)
    return batches


def reading_batches(sizes: Sizes, cost: int = 35_000) -> list[list[int]]:
    """For inference, which needs no variety: a group is cut in two while that saves padding.

    `cost` is what another batch costs a search, in pixels.
    """
    sizes = -(-sizes // GRID) * GRID
    groups = [np.arange(len(sizes))] if len(sizes) else []
    batches: list[list[int]] = []
    while groups:
        group = groups.pop()
        largest = sizes[group].max(0).prod()
        if len(group) > 1:
            area, parts = min((_cut(sizes, group, axis) for axis in (0, 1)), key=lambda cut: cut[0])
            if len(group) * largest - area > cost:
                groups += parts
                continue
        most = np.clip(_READING_PIXELS // largest, 1, _READING_IMAGES)
        batches += [part.tolist() for part in np.array_split(group, -(-len(group) // most))]
    return batches


def _cut(sizes: Sizes, group: Indices, axis: int) -> tuple[int, list[Indices]]:
    """The least padded area of two parts, one smaller along `axis` than the other; and those."""
    order = group[np.lexsort((sizes[group, 1 - axis], sizes[group, axis]))]
    heads, tails = (
        np.maximum.accumulate(sizes[own[:-1]]).prod(1) * np.arange(1, len(own))
        for own in (order, order[::-1])
    )
    areas = heads + tails[::-1]
    return areas.min(), np.split(order, [areas.argmin() + 1])


def deal(batches: list[list[int]], ranks: int, rng: Generator) -> list[list[list[int]]]:
    """Shuffled steps of one batch per rank; the fullest batches are halved to make that even."""
    batches = list(batches)
    while len(batches) % ranks:
        fullest = max(range(len(batches)), key=lambda index: len(batches[index]))
        batch = batches[fullest]
        half = -(-len(batch) // 2)
        batches[fullest : fullest + 1] = [batch[:half], batch[half:] or batch]
    # Neighbours cost about the same, so no rank waits long for another.
    steps = [batches[first : first + ranks] for first in range(0, len(batches), ranks)]
    return [steps[index] for index in rng.permutation(len(steps))]
