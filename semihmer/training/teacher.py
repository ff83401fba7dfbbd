"""Pseudo-labels for unlabeled images. B images, T steps, N cells, L landmarks."""

from typing import NamedTuple

import torch
from torch import Tensor, distributed

from semihmer.data.batch import Batch
from semihmer.latex.repetition import repeats_itself
from semihmer.latex.vocabulary import END_ID
from semihmer.model.network import Network
from semihmer.training.greedy import greedy_together


class PseudoLabels(NamedTuple):
    tokens: Tensor  # (B, T)
    confidence: Tensor  # (B, T)
    centres: Tensor  # (B, T, 2): where each token was read, as x and y in the pupil's view


class Teacher:
    """Not a module: its network may be the moving average, which takes no gradient."""

    def __init__(self, network: Network, max_steps: int, mixed_precision: bool) -> None:
        self._network, self._max_steps, self._mixed = network, max_steps, mixed_precision

    @torch.no_grad()
    def labels(self, batch: Batch, branches: list[int]) -> PseudoLabels:
        network, seen = self._network, batch.as_rendered or batch
        if batch.as_rendered and distributed.is_initialized():
            self._share_statistics()
        was_training, team = network.training, [network.branches[index] for index in branches]
        network.eval()  # no dropout, and no updates of batch norm
        with torch.autocast(seen.images.device.type, torch.bfloat16, self._mixed):
            features = network.encode(seen.images[0], seen.sizes)
            memories = [branch(features).memory for branch in team]
        decoders = [branch.decoder for branch in team]
        tokens, confidence, attention = greedy_together(decoders, memories, self._max_steps)
        network.train(was_training)
        cells = peaks(attention, memories[0].grid)
        places = cells * network.encoder.stride + network.encoder.first_centre
        return PseudoLabels(tokens, confidence, carried(places, seen.centres[0], batch.centres[-1]))

    def _share_statistics(self) -> None:
        """A checkpoint holds only rank 0's batch norm, so all ranks read with that."""
        buffers = [buffer for buffer in self._network.buffers() if buffer.is_floating_point()]
        distributed.broadcast(flat := torch.cat(buffers), 0)
        for buffer, shared in zip(buffers, flat.split([len(b) for b in buffers]), strict=True):
            buffer.data.copy_(shared)  # autograd may hold these, and would object to an edit


def usable(tokens: Tensor) -> Tensor:
    """The rows (B,) that end, and do not loop first: the gradient of a long loop explodes."""
    rows = tokens.tolist()
    return torch.tensor(
        [END_ID in row and not repeats_itself(row[: row.index(END_ID)]) for row in rows],
        device=tokens.device,
    )


def peaks(attention: Tensor, grid: tuple[int, int]) -> Tensor:
    """The x and y in cells (B, T, 2) at which attention (B, T, N) is densest."""
    cells = torch.cartesian_prod(
        *(torch.arange(n, device=attention.device, dtype=attention.dtype) for n in grid)
    ).flip(1)
    sharp = attention**3  # faint side glances would drag a plain mean away
    return sharp @ cells / sharp.sum(2, keepdim=True).clamp_min(1e-20)


def carried(places: Tensor, landmarks: Tensor, moved: Tensor) -> Tensor:
    """Places (B, T, 2) follow the nearest landmarks (B, L, 2) to where those have moved."""
    weights = (torch.cdist(places, landmarks) ** 2 + 1) ** -2
    return places + weights @ (moved - landmarks) / weights.sum(2, keepdim=True)
