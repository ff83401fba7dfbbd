"""How sure a network is of a reading, and where it looked."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from semihmer.model.memory import Memory
from semihmer.model.network import Network


class Inspection(NamedTuple):
    probabilities: Tensor  # (T + 1,): of each token, and of the end
    attention: Tensor  # (T, H, W)


def inspect(network: Network, memories: Sequence[Memory], tokens: list[str]) -> Inspection:
    """For the branches' memories of one image, as their ensemble."""
    return inspect_batch(network, memories, [tokens])[0]


@torch.no_grad()
def inspect_batch(
    network: Network, memories: Sequence[Memory], readings: Sequence[list[str]]
) -> list[Inspection]:
    """Further memories, the branches' in turn at other sizes, count for the probabilities alone."""
    vocabulary = network.vocabulary  # it may lack the brace that closes a reading cut at the limit
    ids = [vocabulary.encode(t for t in own if not vocabulary.unknown([t])) for own in readings]
    order = sorted(range(len(ids)), key=lambda row: -len(ids[row]))
    lengths, device = [len(ids[row]) for row in order], memories[0].values.device
    targets = pad_sequence([torch.tensor(ids[row]) for row in order], batch_first=True).to(device)
    rows = torch.tensor(order, device=device)
    passes = [
        branch.decoder(memory.select(rows), targets, lengths)
        for branch, memory in zip(cycle(network.branches), memories)
    ]
    logits = torch.stack([own for own, _ in passes]).mean(0)
    probabilities = logits.softmax(-1).gather(2, targets[..., None])[..., 0].cpu()
    attention = torch.stack([own for _, own in passes[: len(network.branches)]]).mean(0)
    attention = attention.unflatten(2, memories[0].grid).cpu()
    found = {
        row: Inspection(probabilities[place, :length], attention[place, : length - 1])
        for place, (row, length) in enumerate(zip(order, lengths, strict=True))
    }
    return [found[row] for row in range(len(ids))]
