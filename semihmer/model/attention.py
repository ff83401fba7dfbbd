"""The paper's attention: additive, with coverage. B images, K hypotheses, N cells, T steps."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.nn.utils.rnn import pad_sequence

from semihmer.model.memory import Memory, State
from semihmer.model.positions import sine_positions
from semihmer.model.products import is_cpu_float32, linear

_WINDOW = 11


class AdditiveAttention(nn.Module):
    feeds_context = False

    def __init__(self, channels: int, hidden: int, size: int) -> None:
        super().__init__()
        self.value_size = channels
        self.key = nn.Linear(channels, size)
        self.query = nn.Linear(hidden, size)
        self.coverage_convolution = nn.Conv2d(1, 512, _WINDOW, padding="same", bias=False)
        self.coverage_projection = nn.Linear(512, size, bias=False)
        self.energy = nn.Linear(size, 1, bias=False)  # a bias would cancel in the softmax

    def prepare(self, cells: Tensor, mask: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Keys, values, and the coverage convolution composed with the linear map after it."""
        rows, columns = mask[:, :, 0].cumsum(1), mask[:, 0].cumsum(1)
        rows, columns = (line / (line[:, -1:] + 1e-6) * 2 * math.pi for line in (rows, columns))
        keys = linear(cells, self.key.weight) + self.key.bias
        keys = keys + sine_positions(rows, columns, self.key.out_features, 10_000)
        kernel = self.coverage_convolution.weight.flatten(1).T @ self.coverage_projection.weight.T
        return keys, cells, kernel

    def step(
        self, memory: Memory, state: State, hidden: Tensor, _: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The new coverage and attention, each (B, K, N)."""
        coverage = state.coverage + state.attention
        return coverage, self._attend(memory, self.query(hidden), coverage)

    def sequence(
        self, memory: Memory, gru: nn.GRU, embedded: Tensor, _: Tensor, rows: list[int]
    ) -> tuple[Tensor, Tensor]:
        """Hidden states (B, T, H) and attention (B, T, N); step t needs the first `rows[t]`."""
        hidden = gru(embedded, memory.first_hidden[:, 0][None])[0]  # it never sees the image
        if is_cpu_float32(hidden):
            from semihmer.model.additive_recurrence import AdditiveRecurrence

            given = memory.keys, self.query(hidden).transpose(0, 1), memory.kernel
            attention = AdditiveRecurrence.apply(
                *given, self.energy.weight[0], memory.padding[:, 0], memory.grid, rows
            )
            return hidden, attention.transpose(0, 1)
        coverage, attentions = torch.zeros_like(memory.padding), []
        for count, query in zip(rows, self.query(hidden).split(1, 1), strict=True):
            if count < len(coverage):
                memory, coverage = memory.select(slice(count)), coverage[:count]
            attentions.append(self._attend(memory, query[:count], coverage))
            coverage = coverage + attentions[-1]
        return hidden, pad_sequence(attentions)[:, :, 0]

    def _attend(self, memory: Memory, query: Tensor, coverage: Tensor) -> Tensor:
        bordered = F.pad(coverage.unflatten(2, memory.grid), [_WINDOW // 2] * 4)
        windows = bordered.unfold(2, _WINDOW, 1).unfold(3, _WINDOW, 1).reshape(*coverage.shape, -1)
        mixed = linear(windows, memory.kernel.T).add_(memory.keys[:, None]).add_(query[:, :, None])
        return (mixed.tanh_() @ self.energy.weight[0] + memory.padding).softmax(-1)
