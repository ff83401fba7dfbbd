"""The batches of every step: a pure function of the seed, the epoch, the step and the rank."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch.utils.data import DataLoader, Dataset

from semihmer.data.batch import Batch, stack_images
from semihmer.data.batching import Sizes, deal, group_by_size, on_ladder, within_budget
from semihmer.data.remix import Donors
from semihmer.data.sample import Sample
from semihmer.data.shards import ShardSet
from semihmer.data.views import Augmenter, Size
from semihmer.errors import InputError
from semihmer.latex.vocabulary import END_ID, Vocabulary
from semihmer.settings.training import (
    AugmentSettings,
    CrossTrainSettings,
    PhaseSettings,
    TrainSettings,
)
from semihmer.training.schedule import strong_views

_DONOR_SAMPLES = 1500  # drawn anew each epoch; this bounds their memory
_LABELLED, _UNLABELED, _DONORS, _VIEWS = range(4)  # separate streams of random numbers

Planned = list[tuple[int, Size]]  # a batch's samples, by index


class Position(NamedTuple):
    epoch: int
    step: int


class Step(NamedTuple):
    position: Position
    steps_in_epoch: int
    labelled: Batch
    unlabeled: Batch | None


@dataclass(frozen=True)
class Recipe:
    """All that decides what a training stage does with its data."""

    train: TrainSettings
    augment: AugmentSettings
    phase: PhaseSettings


class Feed(Dataset[Step | InputError]):
    def __init__(
        self,
        labelled: ShardSet,
        unlabeled: ShardSet | None,
        vocabulary: Vocabulary,
        recipe: Recipe,
        branches: int,
        rank: int = 0,
        composed: ShardSet | None = None,
    ) -> None:
        self._composed = composed
        self._labelled, self._unlabeled, self._vocabulary = labelled, unlabeled, vocabulary
        self._recipe, self._branches, self._rank = recipe, branches, rank

    def steps(self, start: Position, workers: int = 0, pinned: bool = False) -> Iterator[Step]:
        positions = (
            Position(epoch, step)
            for epoch in range(start.epoch, self._recipe.phase.epochs)
            for step in range(start.step if epoch == start.epoch else 0, len(self._plan(epoch)))
        )
        loader = DataLoader(
            self,
            batch_size=None,
            sampler=positions,
            num_workers=workers,
            pin_memory=pinned,
            prefetch_factor=16 if workers else None,
            collate_fn=_unchanged,
        )
        for step in loader:
            if isinstance(step, InputError):
                raise step
            yield step

    def __getitem__(self, position: Position) -> Step | InputError:
        plan = self._plan(position.epoch)
        labelled, unlabeled = plan[position.step]
        rng = self._rng(_VIEWS, *position, self._rank)
        try:
            first = self._labelled_batch(labelled, position.epoch, rng)
            second = None
            if self._unlabeled:
                second = self._unlabeled_batch(unlabeled, position.epoch, rng)
        except InputError as error:
            return error  # raised in a loader process, it would come wrapped in a traceback
        return Step(position, len(plan), first, second)

    def _rng(self, *stream: int) -> Generator:
        # Cross-training must not replay the warm-up's epochs.
        phase = isinstance(self._recipe.phase, CrossTrainSettings)
        return np.random.default_rng([self._recipe.train.seed, phase, *stream])

    @lru_cache(2)  # noqa: B019 - a process has one feed
    def _plan(self, epoch: int) -> list[tuple[Planned, Planned]]:
        labelled = self._pass_over(*self._labelled_in(epoch), 1, self._rng(_LABELLED, epoch))
        unlabeled: list[Planned] = [] if self._unlabeled else [[]] * len(labelled)
        rng, phase = self._rng(_UNLABELED, epoch), self._recipe.phase
        while len(unlabeled) < len(labelled):  # the short stream cycles
            assert self._unlabeled and isinstance(phase, CrossTrainSettings)
            sizes = self._unlabeled.sizes
            unlabeled += self._pass_over(range(len(sizes)), sizes, phase.unlabeled_ratio, rng)
        return list(zip(labelled, unlabeled, strict=False))

    def _labelled_in(self, epoch: int) -> tuple[list[int], Sizes]:
        """All real samples, and the next composed ones, whose indices follow the real ones'."""
        real, phase = self._labelled, self._recipe.phase
        if not self._composed:
            return list(range(len(real))), real.sizes
        count = round(phase.composed_ratio * len(real))
        chosen = np.arange(epoch * count, (epoch + 1) * count)
        if isinstance(phase, CrossTrainSettings):  # from the end, which warm-up has seen least
            chosen = -1 - chosen
        chosen %= len(self._composed)
        sizes = np.concatenate([real.sizes, self._composed.sizes[chosen]])
        return [*range(len(real)), *(chosen + len(real)).tolist()], sizes

    def _pass_over(
        self, indices: Sequence[int], rendered: Sizes, ratio: float, rng: Generator
    ) -> list[Planned]:
        train = self._recipe.train
        sizes = within_budget(self._varied_sizes(rendered, rng), train.batch_pixels)
        most = max(round(ratio * train.batch_size) // train.devices, 1)
        jitter = 1e-6 if self._recipe.augment.scale else 0.04  # enough to mix the batches anew
        batches = group_by_size(sizes, round(ratio * train.batch_pixels), most, rng, jitter)
        own = (step[self._rank] for step in deal(batches, train.devices, rng))
        return [
            [(indices[i], (int(sizes[i, 0]), int(sizes[i, 1]))) for i in batch] for batch in own
        ]

    def _varied_sizes(self, sizes: Sizes, rng: Generator) -> Sizes:
        """Drawn before batching, so that a change of scale costs no padding."""
        augment = self._recipe.augment
        if not augment.scale and augment.zoom == 1:
            return sizes
        size, aspect = rng.uniform(-1, 1, (2, len(sizes), 1)) * augment.scale
        border = 2 * self._labelled.render.margin
        ink = (sizes - border) * augment.zoom * (1 + size) * (1 + aspect * (-0.25, 0.25))
        return on_ladder(ink + border)

    @lru_cache(1)  # noqa: B019
    def _augmenter(self, epoch: int) -> Augmenter:
        settings, donors = self._recipe.augment, None
        if settings.swap_symbols or settings.recombine or self._recipe.phase.lone_symbols:
            chosen = self._rng(_DONORS, epoch, self._rank).permutation(len(self._labelled))
            donors = Donors(self._labelled[index] for index in chosen[:_DONOR_SAMPLES])
        return Augmenter(settings, self._labelled.render, donors)

    def _labelled_batch(self, planned: Planned, epoch: int, rng: Generator) -> Batch:
        augmenter, shards = self._augmenter(epoch), self._labelled
        samples = [
            self._composed[index - len(shards)]
            if self._composed and index >= len(shards)
            else augmenter.remixed(shards[index], rng)
            for index, _ in planned
        ]
        sizes, phase = [size for _, size in planned], self._recipe.phase
        # In an ordinary batch, since batch norm would tell a batch of lone symbols apart.
        may_add = phase.lone_symbols and len(samples) > 1
        donors = augmenter.donors if may_add and rng.random() < phase.lone_symbols else None
        if lone := donors and donors.lone_symbol(shards.render, rng):
            height, width = np.minimum(lone.image.shape, sizes[0]).tolist()
            samples[0], sizes[0] = lone, (height, width)
        strong = strong_views(phase.views, self._branches, epoch)
        return collate(samples, self._vocabulary, augmenter, strong, rng, sizes)

    def _unlabeled_batch(self, planned: Planned, epoch: int, rng: Generator) -> Batch:
        phase, vocabulary = self._recipe.phase, self._vocabulary
        assert self._unlabeled and isinstance(phase, CrossTrainSettings)
        augmenter = self._augmenter(epoch).stronger(phase.unlabeled_strength)
        samples, sizes = [self._unlabeled[i] for i, _ in planned], [size for _, size in planned]
        strong = strong_views(phase.views, self._branches, epoch)
        if phase.teacher == "branch":
            return collate(samples, vocabulary, augmenter, strong, rng, sizes)
        return replace(
            collate(samples, vocabulary, augmenter, strong[-1:], rng, sizes),
            as_rendered=collate(samples, vocabulary, augmenter, [False], rng),
        )


def collate(
    samples: list[Sample],
    vocabulary: Vocabulary,
    augmenter: Augmenter,
    strong: list[bool],
    rng: Generator,
    planned: list[Size] | None = None,
) -> Batch:
    order = sorted(range(len(samples)), key=lambda row: -len(samples[row].tokens))
    shapes = [planned[row] if planned else samples[row].image.shape for row in order]
    samples = [samples[row] for row in order]
    lengths = [len(sample.tokens) + 1 for sample in samples]
    targets = np.full((len(samples), lengths[0]), END_ID)
    for row, sample in enumerate(samples):
        targets[row, : lengths[row]] = vocabulary.encode(sample.tokens)
    views = [
        augmenter.view(sample, shape, is_strong, rng)
        for is_strong in strong
        for sample, shape in zip(samples, shapes, strict=True)
    ]
    centres = np.full((len(views), max(lengths[0], len(views[0].centres)), 2), np.nan, np.float32)
    for padded, view in zip(centres, views, strict=True):
        padded[: len(view.centres)] = view.centres
    pixels, sizes = stack_images([view.image for view in views])
    return Batch(
        ids=[sample.id for sample in samples],
        images=pixels.unflatten(0, (len(strong), -1)),
        sizes=sizes[: len(samples)],
        centres=torch.from_numpy(centres).unflatten(0, (len(strong), -1)),
        targets=torch.from_numpy(targets),
        lengths=lengths,
    )


def _unchanged(step: Any) -> Any:
    return step
