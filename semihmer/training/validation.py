"""The figures by which checkpoints are chosen."""

from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import fmean

import numpy as np
import torch

from semihmer.augment.views import Augmenter
from semihmer.data.batching import reading_batches
from semihmer.data.sample import Sample
from semihmer.data.selection import ranking
from semihmer.data.shards import ShardSet
from semihmer.model.network import Network
from semihmer.settings.training import AugmentSettings
from semihmer.training.feed import collate
from semihmer.training.losses import through_end

_FIGURES = ("exprate", "token_accuracy")
_SAMPLES_AT_ONCE = 2000


def validate(
    network: Network, sets: ShardSet | Sequence[ShardSet], device: torch.device
) -> dict[str, float]:
    """Greedy ExpRate and token accuracy in percent, as means over the branches and the sets.

    Where there are several sets, each one's own figures follow.
    """
    was_training = network.training
    each = {
        shards.name: _figures(network.eval(), shards, device)
        for shards in ([sets] if isinstance(sets, ShardSet) else sets)
    }
    network.train(was_training)
    figures = {f"validation_{key}": fmean(own[key] for own in each.values()) for key in _FIGURES}
    if len(each) > 1:
        figures |= {f"{name}/{key}": own[key] for name, own in each.items() for key in _FIGURES}
    return figures


def merit(figures: dict[str, float], sets: Sequence[ShardSet]) -> list[float]:
    if not figures:
        return []
    exprate, accuracy = (figures[f"validation_{key}"] for key in _FIGURES)
    return ranking(exprate, 100 - accuracy, named=bool(sets[0].role))


@torch.no_grad()
def _figures(network: Network, shards: ShardSet, device: torch.device) -> dict[str, float]:
    """Greedy decoding is exact just when every teacher-forced step is right, so one forced pass
    gives the figure, and an untrained network takes no longer than a trained one.
    """
    vocabulary = network.vocabulary
    plain, unused_rng = Augmenter(AugmentSettings(), shards.render), np.random.default_rng(0)
    exact = right = 0
    # A formula with an unknown token cannot be right, and stays in the count below.
    known = (sample for sample in shards if not vocabulary.unknown(sample.tokens))
    for samples in _alike_in_size(known):
        batch = collate(samples, vocabulary, plain, [False], unused_rng).to(device)
        memories, mask = network.memories(batch.images[0], batch.sizes), through_end(batch.targets)
        for branch, memory in zip(network.branches, memories, strict=True):
            logits, _ = branch.decoder(memory, batch.targets, batch.lengths)
            hits = (logits.argmax(-1) == batch.targets) & mask
            exact += int((hits == mask).all(1).sum())
            right += int(hits.sum())
    percent = 100 / len(network.branches)
    return {
        "exprate": percent * exact / len(shards),
        "token_accuracy": percent * right / int((shards.lengths + 1).sum()),
    }


def _alike_in_size(samples: Iterator[Sample]) -> Iterator[list[Sample]]:
    while chunk := list(islice(samples, _SAMPLES_AT_ONCE)):
        for batch in reading_batches(np.array([sample.image.shape for sample in chunk])):
            yield [chunk[index] for index in batch]
