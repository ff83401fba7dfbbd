"""A cheaper attention than the paper's. B images, K hypotheses each, N cells.

It is a dot product, plus a few learned convolutions of past attention that the hidden state mixes.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.attention import Attention
from semihmer.model.decoder_state import Memory, State
from semihmer.model.positions import sine_positions

HEIGHT, WIDTH = 5, 11  # of each convolution, over the coverage and the last attention
KERNELS = 12
KERNEL_GAIN = 4  # attention spreads over several cells, and must rival the keys

_POSITION_SIZE = 32


class LightAttention(Attention):
    def __init__(self, channels: int, hidden: int, size: int) -> None:
        super().__init__(channels + _POSITION_SIZE, hidden, size)
        self.key = nn.Linear(self.value_size, size, bias=False)
        self.query = nn.Linear(hidden, size + KERNELS)
        self.kernels = nn.Parameter(torch.randn(KERNELS, 2 * HEIGHT * WIDTH) * 0.1)

    def prepare(self, cells: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The values carry their positions, so that the context tells where it was read."""
        rows, columns = (
            torch.arange(n, device=cells.device, dtype=cells.dtype)[None] for n in mask.shape[1:]
        )
        positions = sine_positions(rows, columns, _POSITION_SIZE, 200)
        values = torch.cat([cells, positions.expand(cells.shape[0], -1, -1)], -1)
        return self.key(values), values

    def step(self, memory: Memory, state: State) -> Tensor:
        size = self.key.out_features
        query, mix = self.query(state.hidden).split([size, KERNELS], -1)
        past = torch.stack([state.coverage, state.attention], 2).detach()  # (B, K, 2, N)
        nearby = F.conv2d(
            past.view(-1, 2, *memory.grid),
            self.kernels.view(KERNELS, 2, HEIGHT, WIDTH),
            padding=(HEIGHT // 2, WIDTH // 2),
        ).reshape(*mix.shape, -1)  # (B, K, KERNELS, N)
        matching = query @ memory.keys.transpose(1, 2) * size**-0.5
        scores: Tensor = matching + KERNEL_GAIN * (mix[:, :, None] @ nearby)[:, :, 0]
        return scores
