"""Where the decoder looks. B images, K hypotheses each, N cells.

Both kinds turn the features into keys and values once, and then score the cells at each step.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.reused import Reused

Grid = tuple[int, int]
# From hidden (b, K, H), coverage (b, K, N) and last attention (b, K, N) to scores (b, K, N),
# for the first b images.
Scorer = Callable[[Tensor, Tensor, Tensor], Tensor]


def _sines(positions: Tensor, size: int, temperature: float) -> Tensor:
    rates = temperature ** (-torch.arange(0, size, 2, device=positions.device) / size)
    angles = positions[..., None] * rates
    return torch.stack([angles.sin(), angles.cos()], -1).flatten(-2)


def _positions(rows: Tensor, columns: Tensor, size: int, temperature: float) -> Tensor:
    """2-D sine positions (B, N, size) from coordinates (B, H) and (B, W)."""
    down = _sines(rows, size // 2, temperature)[:, :, None]
    across = _sines(columns, size // 2, temperature)[:, None]
    return torch.cat(torch.broadcast_tensors(down, across), -1).flatten(1, 2)


def _windows(maps: Tensor, grid: Grid, height: int, width: int) -> Tensor:
    """A view (..., H, W, height, width) of the window around each cell of (..., N)."""
    bordered = F.pad(maps.unflatten(-1, grid), (width // 2, width // 2, height // 2, height // 2))
    return bordered.unfold(-2, height, 1).unfold(-2, width, 1)


class AdditiveAttention(nn.Module):
    """The paper's: additive attention with coverage."""

    feeds_context = False

    def __init__(self, channels: int, hidden: int, size: int) -> None:
        super().__init__()
        self.value_size = channels
        self.key = nn.Linear(channels, size)
        self.query = nn.Linear(hidden, size)
        self.coverage_convolution = nn.Conv2d(1, 512, 11, padding=5, bias=False)
        self.coverage_projection = nn.Linear(512, size, bias=False)
        self.energy = nn.Linear(size, 1, bias=False)  # a bias would cancel in the softmax

    def keys_and_values(self, cells: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        rows, columns = mask[:, :, 0].cumsum(1), mask[:, 0].cumsum(1)
        rows, columns = (line / (line[:, -1:] + 1e-6) * 2 * math.pi for line in (rows, columns))
        return self.key(cells) + _positions(rows, columns, self.key.out_features, 10_000), cells

    def kernel(self) -> Tensor:
        """The coverage convolution and the linear map after it, as one (121, size) matrix."""
        return self.coverage_convolution.weight.flatten(1).T @ self.coverage_projection.weight.T

    def scorer(self, keys: Tensor, kernel: Tensor, grid: Grid) -> Scorer:
        keys = keys[:, None]

        def score(hidden: Tensor, coverage: Tensor, _: Tensor) -> Tensor:
            nonlocal keys
            if len(hidden) < len(keys):  # sliced once per change: each slice costs a gradient
                keys = keys[: len(hidden)]
            windows = _windows(coverage, grid, 11, 11).reshape(*coverage.shape, 121)
            mixed = (windows @ kernel).add_(keys).add_(self.query(hidden)[:, :, None])
            return mixed.tanh_() @ self.energy.weight[0]

        return score


class LightAttention(nn.Module):
    """A dot product, plus a convolution of past attention whose kernel the hidden state mixes."""

    feeds_context = True
    _POSITION_SIZE = 32
    _WINDOW = (5, 11)
    _KERNELS = 12

    def __init__(self, channels: int, hidden: int, size: int) -> None:
        super().__init__()
        self.value_size = channels + self._POSITION_SIZE
        self.key = nn.Linear(self.value_size, size, bias=False)
        self.query = nn.Linear(hidden, size + self._KERNELS)
        self.kernels = nn.Parameter(torch.randn(self._KERNELS, 2 * math.prod(self._WINDOW)) * 0.1)

    def keys_and_values(self, cells: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        rows, columns = (torch.arange(n, device=cells.device)[None] for n in mask.shape[1:])
        positions = _positions(rows, columns, self._POSITION_SIZE, 200).expand(len(cells), -1, -1)
        values = torch.cat([cells, positions.to(cells)], -1)
        return self.key(values) * self.key.out_features**-0.5, values

    def kernel(self) -> Tensor:
        # Attention spreads over several cells, so the kernels need a gain to rival the keys.
        return self.kernels * 4

    def scorer(self, keys: Tensor, kernel: Tensor, grid: Grid) -> Scorer:
        reused = Reused(keys.mT)

        def score(hidden: Tensor, coverage: Tensor, last: Tensor) -> Tensor:
            query, mix = self.query(hidden).split([keys.shape[2], self._KERNELS], -1)
            past = torch.stack([coverage.detach(), last.detach()], 2).flatten(0, 1)
            windows = _windows(past, grid, *self._WINDOW).permute(0, 1, 4, 5, 2, 3)
            windows = windows.reshape(len(past), kernel.shape[1], -1)
            nearby = torch.bmm((mix.flatten(0, 1) @ kernel)[:, None], windows)
            return reused.times(query) + nearby.view_as(coverage)

        return score
