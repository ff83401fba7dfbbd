"""How sure a network is of a reading, and where it looked."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from semihmer.model.decoder_state import Memory
from semihmer.model.ensemble import combined
from semihmer.model.network import Network


class Inspection(NamedTuple):
    probabilities: Tensor  # (T + 1,): of each token, and of the end
    attention: Tensor  # (T, H, W)


@torch.no_grad()
def inspect(network: Network, memories: Sequence[Memory], tokens: list[str]) -> Inspection:
    """For the branches' memories of one image, as their ensemble."""
    vocabulary = network.vocabulary  # it may lack the brace that closes a reading cut at the limit
    ids = vocabulary.encode(token for token in tokens if not vocabulary.unknown([token]))
    targets = torch.tensor([ids], device=memories[0].values.device)
    passes = [
        b.decoder(m, targets, [len(ids)]) for b, m in zip(network.branches, memories, strict=True)
    ]
    logits, maps = zip(*passes, strict=True)
    attention = torch.cat(maps).mean(0)
    probabilities = combined(logits)[0].softmax(-1).gather(1, targets.T)[:, 0]
    return Inspection(probabilities.cpu(), attention[:-1].unflatten(1, memories[0].grid).cpu())
