"""Self-attention over a whole feature map, at half its resolution.

It lets a symbol be read against the rest of its formula: c or C is a matter of relative size.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.positions import sine_positions

_HEAD_SIZE = 48


class Context(nn.Module):
    def __init__(self, channels: int, layers: int) -> None:
        super().__init__()
        heads = max(round(1.5 * channels / _HEAD_SIZE), 1)
        size = heads * _HEAD_SIZE
        self.gather = nn.Conv2d(channels, size, 3, stride=2, padding=1)
        self.layers = nn.ModuleList(AttentionLayer(size) for _ in range(layers))
        self.norm = nn.LayerNorm(size)
        self.spread = nn.Linear(size, channels)

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        """Maps (B, C, H, W) that are zero where `mask` (B, 1, H, W) is, with context added."""
        # On one column, oneDNN's bfloat16 gradient of a strided kernel reads stray memory.
        coarse = self.gather(F.pad(maps, (0, 1)) if maps.shape[3] == 1 else maps)
        grid, valid = coarse.shape[2:], mask[:, :, ::2, ::2].flatten(2)[:, None] > 0
        rows, columns = (torch.arange(n, device=maps.device).float()[None] for n in grid)
        cells = coarse.flatten(2).transpose(1, 2)
        cells = cells + sine_positions(rows, columns, cells.shape[2], 100).to(cells.dtype)
        for layer in self.layers:
            cells = layer(cells, valid)
        added = F.interpolate(
            self.spread(self.norm(cells)).transpose(1, 2).unflatten(2, grid), scale_factor=2
        )
        return torch.addcmul(maps, added[..., : maps.shape[2], : maps.shape[3]], mask)


class AttentionLayer(nn.Module):
    """PyTorch's own layer makes the batch the second axis, which costs a CPU several copies."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.ask = nn.Sequential(nn.LayerNorm(size), nn.Linear(size, 3 * size))
        self.answer = nn.Linear(size, size)
        self.refine = nn.Sequential(
            nn.LayerNorm(size), nn.Linear(size, 2 * size), nn.ReLU(), nn.Linear(2 * size, size)
        )

    def forward(self, cells: Tensor, valid: Tensor) -> Tensor:
        parts = self.ask(cells).unflatten(2, (3, -1, _HEAD_SIZE)).permute(2, 0, 3, 1, 4)
        # On a CPU, the backward pass is several times slower in bfloat16.
        with torch.autocast("cpu", enabled=False):
            query, key, value = parts.to(self.answer.weight.dtype)
            mixed = F.scaled_dot_product_attention(query, key, value, valid)
        cells = cells + self.answer(mixed.transpose(1, 2).flatten(2))
        refined: Tensor = cells + self.refine(cells)
        return refined
