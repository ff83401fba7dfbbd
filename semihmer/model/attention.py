"""Where a decoder looks next. B images, K hypotheses each, N cells, C channels."""

import math

from torch import Tensor, nn

from semihmer.model.decoder_state import Memory, State
from semihmer.model.positions import sine_positions


class Attention(nn.Module):
    """The paper's keys and queries. A subclass needs only `step`."""

    def __init__(self, channels: int, hidden: int, size: int) -> None:
        super().__init__()
        self.value_size = channels
        self.key = nn.Linear(channels, size)
        self.query = nn.Linear(hidden, size)

    def prepare(self, cells: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The keys and values of cells (B, N, C), whose mask is (B, H, W)."""
        rows, columns = mask[:, :, 0].cumsum(1), mask[:, 0].cumsum(1)
        rows, columns = (line / (line[:, -1:] + 1e-6) * 2 * math.pi for line in (rows, columns))
        return self.key(cells) + sine_positions(rows, columns, self.key.out_features, 10_000), cells

    def step(self, memory: Memory, state: State) -> Tensor:
        """A score (B, K, N) for each cell. The decoder masks padding and takes the softmax.

        `state.hidden` and `state.coverage` are already those of this step.
        """
        raise NotImplementedError


class AdditiveAttention(Attention):
    """The paper's: additive, with a convolution of the coverage."""

    def __init__(self, channels: int, hidden: int, size: int) -> None:
        super().__init__(channels, hidden, size)
        self.coverage_convolution = nn.Conv2d(1, 512, 11, padding=5, bias=False)
        self.coverage_projection = nn.Linear(512, size, bias=False)
        self.energy = nn.Linear(size, 1, bias=False)  # a bias would cancel in the softmax

    def step(self, memory: Memory, state: State) -> Tensor:
        maps = self.coverage_convolution(state.coverage.reshape(-1, 1, *memory.grid))
        covered = self.coverage_projection(maps.flatten(2).transpose(1, 2)).view(
            *state.coverage.shape, -1
        )
        mixed = memory.keys[:, None] + self.query(state.hidden)[:, :, None] + covered
        scores: Tensor = self.energy(mixed.tanh())[..., 0]
        return scores
