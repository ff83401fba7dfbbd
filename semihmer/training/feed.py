"""The batches of every step: a pure function of the seed, the epoch, the step and the rank."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch.utils.data import DataLoader, Dataset

from semihmer.augment.frames import Frame, varied_frames
from semihmer.augment.remix import Donors
from semihmer.augment.views import Augmenter, Size
from semihmer.data.batch import Batch, stack_images
from semihmer.data.batching import deal, group_by_size, within_budget
from semihmer.data.sample import Sample
from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.latex.vocabulary import END_ID, Vocabulary
from semihmer.settings.training import (
    AugmentSettings,
    CrossTrainSettings,
    PhaseSettings,
    TrainSettings,
)
from semihmer.training.schedule import roles, strong_views

_DONOR_SAMPLES = 1500  # drawn anew each epoch; this bounds their memory
_LABELLED, _UNLABELED, _DONORS, _VIEWS, _WEIGHTS = range(5)  # separate streams of random numbers

Chosen = tuple[ShardSet, NDArray[np.int64]]  # samples, by index
Planned = list[tuple[ShardSet, int, Frame]]  # a batch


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
            for step in range(start.step if epoch == start.epoch else 0, self.steps_in(epoch))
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

    def steps_in(self, epoch: int) -> int:
        return len(self._plan(epoch))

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
        labelled = self._pass_over(self._labelled_in(epoch), 1, self._rng(_LABELLED, epoch))
        unlabeled: list[Planned] = [] if self._unlabeled else [[]] * len(labelled)
        rng, phase = self._rng(_UNLABELED, epoch), self._recipe.phase
        while len(unlabeled) < len(labelled):  # the short stream cycles
            assert self._unlabeled and isinstance(phase, CrossTrainSettings)
            pool = [(self._unlabeled, np.arange(len(self._unlabeled)))]
            unlabeled += self._pass_over(pool, phase.unlabeled_ratio, rng)
        return list(zip(labelled, unlabeled, strict=False))

    def _labelled_in(self, epoch: int) -> list[Chosen]:
        """Each real sample as often as its weight says, and the next composed ones."""
        real, phase = self._labelled, self._recipe.phase
        # Rounding the running total keeps a fractional weight exact, and the epochs equally long.
        totals = np.cumsum(np.r_[self._rng(_WEIGHTS, epoch).random(), real.weights]).astype(int)
        chosen = [(real, np.repeat(np.arange(len(real)), np.diff(totals)))]
        if self._composed:
            count = round(phase.composed_ratio * len(real))
            numbers = np.arange(epoch * count, (epoch + 1) * count)
            if isinstance(phase, CrossTrainSettings):  # from the end, which warm-up has seen least
                numbers = -1 - numbers
            chosen.append((self._composed, numbers % len(self._composed)))
        return chosen

    def _pass_over(self, chosen: list[Chosen], ratio: float, rng: Generator) -> list[Planned]:
        train, augment = self._recipe.train, self._recipe.augment
        samples = [(shards, index) for shards, indices in chosen for index in indices.tolist()]
        frames = varied_frames(
            np.concatenate([shards.sizes[indices] for shards, indices in chosen]),
            np.concatenate([shards.is_picture[indices] for shards, indices in chosen]),
            augment,
            self._labelled.render,
            rng,
        )
        frames = frames._replace(sizes=within_budget(frames.sizes, train.batch_pixels))
        most = max(round(ratio * train.batch_size) // train.devices, 1)
        jitter = 1e-6 if augment.scale else 0.04  # enough to mix the batches anew
        batches = group_by_size(frames.sizes, round(ratio * train.batch_pixels), most, rng, jitter)
        own = (step[self._rank] for step in deal(batches, train.devices, rng))
        return [[(*samples[i], frames.of(i)) for i in batch] for batch in own]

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
            augmenter.remixed(source[index], rng) if source is shards else source[index]
            for source, index, _ in planned
        ]
        sizes, phase = [frame for *_, frame in planned], self._recipe.phase
        # In an ordinary batch, since batch norm would tell a batch of lone symbols apart.
        may_add = phase.lone_symbols and len(samples) > 1
        donors = augmenter.donors if may_add and rng.random() < phase.lone_symbols else None
        if lone := donors and donors.lone_symbol(shards.render, rng):
            height, width = np.minimum(lone.image.shape, sizes[0][:2]).tolist()
            samples[0], sizes[0] = lone, Frame(height, width, sizes[0].photographed)
        strong = strong_views(phase.views, self._branches, epoch)
        return collate(samples, self._vocabulary, augmenter, strong, rng, sizes)

    def _unlabeled_batch(self, planned: Planned, epoch: int, rng: Generator) -> Batch:
        phase, vocabulary = self._recipe.phase, self._vocabulary
        assert self._unlabeled and isinstance(phase, CrossTrainSettings)
        augmenter = self._augmenter(epoch).stronger(phase.unlabeled_strength)
        samples, sizes = (
            [pool[index] for pool, index, _ in planned],
            [frame for *_, frame in planned],
        )
        strong = strong_views(phase.views, self._branches, epoch)
        if not roles(phase, epoch).is_detached:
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
    planned: Sequence[Size | Frame] | None = None,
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
