"""A cheaper attention. B images, K hypotheses, N cells, T steps.

A dot product, plus a convolution of past attention whose kernel the hidden state mixes from a
few learned ones. The context feeds the next GRU step; past attention carries no gradient.
"""

import torch
from torch import Tensor, nn

from semihmer.model.light_recurrence import LightRecurrence
from semihmer.model.memory import Memory, State
from semihmer.model.past_attention import TAPS, PastAttention
from semihmer.model.positions import sine_positions

_POSITION_SIZE = 32
_KERNELS = 12
_KERNEL_GAIN = 4  # attention spreads over several cells, and must rival the keys


class LightAttention(nn.Module):
    feeds_context = True

    def __init__(self, channels: int, hidden: int, size: int) -> None:
        super().__init__()
        self.value_size = channels + _POSITION_SIZE
        self.key = nn.Linear(self.value_size, size, bias=False)
        self.query = nn.Linear(hidden, size + _KERNELS)
        self.kernels = nn.Parameter(torch.randn(_KERNELS, TAPS) * 0.1)

    def prepare(self, cells: Tensor, mask: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """No keys, the values, and an affine map (its last row the bias) from the hidden state.

        The map gives a probe of the values, with the key projection folded in, and a kernel.
        """
        rows, columns = (
            torch.arange(n, device=cells.device, dtype=cells.dtype)[None] for n in mask.shape[1:]
        )
        positions = sine_positions(rows, columns, _POSITION_SIZE, 200).expand(len(cells), -1, -1)
        affine = torch.cat([self.query.weight.T, self.query.bias[None]])
        query, mix = affine.split([self.key.out_features, _KERNELS], 1)
        probe = query @ self.key.weight * self.key.out_features**-0.5
        kernel = torch.cat([probe, mix @ self.kernels * _KERNEL_GAIN], 1)
        return cells[..., :0].detach(), torch.cat([cells, positions], -1), kernel

    def step(
        self, memory: Memory, state: State, hidden: Tensor, last_inked: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The new coverage and attention, each (B, K, N)."""
        # A brace looks ahead at the next symbol without having read it, so it covers nothing.
        coverage = torch.addcmul(state.coverage, state.attention.detach(), last_inked[..., None])
        count = last_inked.numel()
        past = PastAttention(count, memory.grid, hidden)
        past.coverage.copy_(coverage.view_as(past.coverage))
        past.last.copy_(state.attention.detach().view_as(past.last))
        asked = hidden @ memory.kernel[:-1] + memory.kernel[-1]
        probe, kernel = asked.split([self.value_size, TAPS], -1)
        nearby = past.cells(kernel.reshape(count, 1, TAPS) @ past.taps(count))
        scores = torch.baddbmm(memory.padding, probe, memory.values.mT)
        return coverage, (scores + nearby.reshape_as(scores)).softmax(-1)

    def sequence(
        self, memory: Memory, gru: nn.GRU, embedded: Tensor, last_inked: Tensor, rows: list[int]
    ) -> tuple[Tensor, Tensor]:
        """Hidden states (B, T, H) and attention (B, T, N); step t needs the first `rows[t]`."""
        from_input, from_hidden, input_bias, hidden_bias = gru.parameters()
        from_token, from_context = from_input.T.split([embedded.shape[2], self.value_size])
        hidden, attention = LightRecurrence.apply(
            embedded.transpose(0, 1) @ from_token + input_bias,
            from_context,
            torch.cat([from_hidden.T, memory.kernel[:-1]], 1),
            torch.cat([hidden_bias, memory.kernel[-1]]),
            memory.first_hidden[:, 0],
            memory.values,
            memory.padding,
            last_inked.T,
            memory.grid,
            rows,
        )
        return hidden.transpose(0, 1), attention.transpose(0, 1)
