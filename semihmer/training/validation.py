"""The figures by which checkpoints are chosen."""

import numpy as np
import torch

from semihmer.data.batching import reading_batches
from semihmer.data.shards import ShardSet
from semihmer.data.views import Augmenter
from semihmer.model.network import Network
from semihmer.settings.training import AugmentSettings
from semihmer.training.feed import collate
from semihmer.training.losses import through_end


@torch.no_grad()
def validate(network: Network, shards: ShardSet, device: torch.device) -> dict[str, float]:
    """Greedy ExpRate and token accuracy in percent, as means over the branches.

    Greedy decoding is exact just when every teacher-forced step is right, so one forced pass
    gives the figure, and an untrained network takes no longer than a trained one.
    """
    was_training, vocabulary = network.training, network.vocabulary
    network.eval()
    plain, unused_rng = Augmenter(AugmentSettings(), shards.render), np.random.default_rng(0)
    exact = right = 0
    for indices in reading_batches(shards.sizes):
        samples = [shards[index] for index in indices]
        # A formula with an unknown token cannot be right, and stays in the count below.
        if samples := [sample for sample in samples if not vocabulary.unknown(sample.tokens)]:
            batch = collate(samples, vocabulary, plain, [False], unused_rng).to(device)
            features, mask = (
                network.encode(batch.images[0], batch.sizes),
                through_end(batch.targets),
            )
            for branch in network.branches:
                logits, _ = branch.decoder(branch(features).memory, batch.targets, batch.lengths)
                hits = (logits.argmax(-1) == batch.targets) & mask
                exact += int((hits == mask).all(1).sum())
                right += int(hits.sum())
    network.train(was_training)
    percent = 100 / len(network.branches)
    return {
        "validation_exprate": percent * exact / len(shards),
        "validation_token_accuracy": percent * right / int((shards.lengths + 1).sum()),
    }
