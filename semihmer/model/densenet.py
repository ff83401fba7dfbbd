"""The paper's encoder: DenseNet-B with three blocks of 16 layers.

Padding is zeroed before each step that looks at neighbours, so no image depends on its batch.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.encoder import Encoder, valid_cells

_GROWTH = 24
_BOTTLENECK = 96


class DenseLayer(nn.Module):
    def __init__(self, channels: int, dropout: float) -> None:
        super().__init__()
        self.squeeze = nn.Conv2d(channels, _BOTTLENECK, 1, bias=False)
        self.squeeze_norm = nn.BatchNorm2d(_BOTTLENECK)
        self.grow = nn.Conv2d(_BOTTLENECK, _GROWTH, 3, padding=1, bias=False)
        self.grow_norm = nn.BatchNorm2d(_GROWTH)
        self.dropout = nn.Dropout(dropout)

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        inner = self.dropout(self.squeeze_norm(self.squeeze(maps)).relu())
        grown = self.dropout(self.grow_norm(self.grow(inner * mask)).relu())
        return torch.cat([maps, grown], 1)


class DenseBlock(nn.Module):
    def __init__(self, channels: int, depth: int, dropout: float) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            DenseLayer(channels + index * _GROWTH, dropout) for index in range(depth)
        )
        self.channels = channels + depth * _GROWTH

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        for layer in self.layers:
            maps = layer(maps, mask)
        return maps


class Transition(nn.Module):
    """Halves the channels and the resolution."""

    def __init__(self, channels: int, dropout: float) -> None:
        super().__init__()
        self.squeeze = nn.Conv2d(channels, channels // 2, 1, bias=False)
        self.norm = nn.BatchNorm2d(channels // 2)
        self.dropout = nn.Dropout(dropout)

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        maps = self.dropout(self.norm(self.squeeze(maps)).relu()) * mask
        # The mean of an image's own cells, as if it were pooled alone.
        share = F.avg_pool2d(mask, 2, ceil_mode=True).clamp_min(0.25)
        return F.avg_pool2d(maps, 2, ceil_mode=True) / share


class DenseNet(Encoder):
    stride = 16
    first_centre = 7.5

    def __init__(self, depth: int = 16, dropout: float = 0.2) -> None:
        super().__init__()
        self.stem = nn.Conv2d(1, 48, 7, stride=2, padding=3, bias=False)
        blocks = [DenseBlock(48, depth, dropout)]
        self.transitions = nn.ModuleList()
        for _ in range(2):
            self.transitions.append(Transition(blocks[-1].channels, dropout))
            blocks.append(DenseBlock(blocks[-1].channels // 2, depth, dropout))
        self.blocks, self.channels = nn.ModuleList(blocks), blocks[-1].channels

    def forward(self, images: Tensor, sizes: Tensor) -> Tensor:
        maps = self.stem(images).relu()
        maps = F.max_pool2d(maps * valid_cells(sizes, maps, 2), 2, ceil_mode=True)
        for level, block in enumerate(self.blocks):
            mask = valid_cells(sizes, maps, 4 << level)
            maps = block(maps, mask)
            if level < len(self.transitions):
                maps = self.transitions[level](maps, mask)
        return maps
