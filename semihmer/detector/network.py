"""The detector's network: a small U-Net, which sees much farther along a line than across it."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_STEM = 16
_LEVELS = (32, 56, 80, 80)  # channels at strides 4, 8, 16 and 32
_REACHES = ((), (1, 2), (1, 2), (1, 3))  # each level's blocks, by their dilation along the line


def _convolution(inputs: int, outputs: int, stride: int = 1, reach: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, 3, stride, (1, reach), (1, reach), bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class _Block(nn.Module):
    def __init__(self, channels: int, reach: int) -> None:
        super().__init__()
        self.first = _convolution(channels, channels, reach=reach)
        self.second = _convolution(channels, channels)[:2]

    def forward(self, cells: Tensor) -> Tensor:
        return F.relu(cells + self.second(self.first(cells)))


class Detector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = _convolution(1, _STEM, stride=2)
        self.down = nn.ModuleList(
            nn.Sequential(
                _convolution(inputs, channels, stride=2),
                *(_Block(channels, own) for own in reaches),
                *([] if reaches else [_convolution(channels, channels)]),
            )
            for inputs, channels, reaches in zip((_STEM, *_LEVELS), _LEVELS, _REACHES, strict=False)
        )
        self.narrow = nn.ModuleList(map(nn.Conv2d, _LEVELS[1:], _LEVELS, [1] * 3))
        self.up = nn.ModuleList(_convolution(channels, channels) for channels in _LEVELS[:-1])
        self.head = nn.Conv2d(_LEVELS[0], 3, 1)

    def forward(self, views: Tensor) -> Tensor:
        """Bytes (B, H, W) to maps (B, 3, H / 4, W / 4), with a logit for the core's chance."""
        levels = [self.stem(views[:, None] / 255)]
        for down in self.down:
            levels.append(down(levels[-1]))
        cells = levels.pop()
        for narrow, up in zip(self.narrow[::-1], self.up[::-1], strict=True):
            cells = up(levels.pop() + F.interpolate(narrow(cells), scale_factor=2))
        maps: Tensor = self.head(cells)
        return maps

    def maps(self, views: Tensor) -> Tensor:
        """With the chance itself."""
        maps = self(views)
        return torch.cat([maps[:, :1].sigmoid(), maps[:, 1:]], 1)
