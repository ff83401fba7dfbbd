"""The paper's encoder: DenseNet-B with three blocks of 16 layers."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.activation import activated
from semihmer.model.cells import as_cells, as_maps
from semihmer.model.dense_block import DenseBlock
from semihmer.model.masks import valid_cells
from semihmer.model.products import linear


class Transition(nn.Module):
    def __init__(self, channels: int, dropout: float) -> None:
        super().__init__()
        self.dropout = dropout
        self.squeeze = nn.Conv2d(channels, channels // 2, 1, bias=False)
        self.norm = nn.BatchNorm2d(channels // 2)

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        cells = linear(as_cells(maps), self.squeeze.weight.flatten(1))
        dropout = self.dropout if self.training else 0
        maps = as_maps(activated(cells, self.norm, dropout, mask.reshape(-1, 1)), maps)
        # The mean of an image's own cells, as if it were pooled alone.
        share = F.avg_pool2d(mask, 2, ceil_mode=True).clamp_min(0.25)
        return F.avg_pool2d(maps, 2, ceil_mode=True) / share


class DenseNet(nn.Module):
    stride = 16
    first_centre = 7.5  # the pixel under the middle of cell 0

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
        maps = self.stem(images).contiguous(memory_format=torch.channels_last)
        maps = F.max_pool2d(maps.mul_(valid_cells(sizes, maps, 2)), 2, ceil_mode=True).relu()
        for level, block in enumerate(self.blocks):
            mask = valid_cells(sizes, maps, 4 << level)
            maps = block(maps, mask)
            if level < len(self.transitions):
                maps = self.transitions[level](maps, mask)
        return maps * mask
