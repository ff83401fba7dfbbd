"""A small residual encoder that a CPU can train."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.activation import activated
from semihmer.model.cells import as_cells, as_maps
from semihmer.model.context import Context
from semihmer.model.folding import folded
from semihmer.model.masks import valid_cells
from semihmer.model.products import is_cpu_float32

_WORTH_TILING = 100_000  # numbers in the maps


def _unit(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> Any:
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs))


def _trained(convolution: Any, maps: Tensor) -> Tensor:
    """The convolution, in a training step."""
    if convolution.stride == (1, 1) and is_cpu_float32(maps) and maps.numel() >= _WORTH_TILING:
        from semihmer.model.winograd_planes import convolve

        return convolve(maps, convolution.weight)
    result: Tensor = convolution(maps)
    return result


def _apply(unit: Any, maps: Tensor) -> Tensor:
    convolution, norm = unit
    if norm.training:
        return norm(_trained(convolution, maps))
    weight, bias = folded(convolution.weight, norm)
    return F.conv2d(maps, weight, bias, convolution.stride, convolution.padding)


class _MaskedRelu(torch.autograd.Function):
    """In place, and one pass backwards: a zero in the output marks what either removed."""

    @staticmethod
    def forward(ctx: Any, maps: Tensor, mask: Tensor) -> Tensor:
        ctx.mark_dirty(maps)
        ctx.save_for_backward(maps.relu_().mul_(mask))
        return maps

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return torch.ops.aten.threshold_backward(gradient, ctx.saved_tensors[0], 0), None


def _activated(unit: Any, maps: Tensor, mask: Tensor) -> Tensor:
    """The unit's output after ReLU, and zero where `mask` is."""
    convolution, norm = unit
    if norm.training and maps.is_cpu:  # one kernel does all that follows the convolution
        maps = _trained(convolution, maps)
        return as_maps(activated(as_cells(maps).contiguous(), norm, 0, mask.reshape(-1, 1)), maps)
    activations: Tensor = _MaskedRelu.apply(_apply(unit, maps), mask)
    return activations


class Stage(nn.Module):
    """Halves the resolution, then refines with residual blocks."""

    def __init__(self, inputs: int, outputs: int, kernel: int, blocks: int) -> None:
        super().__init__()
        self.down = _unit(inputs, outputs, kernel, stride=2)
        self.first = nn.ModuleList(_unit(outputs, outputs) for _ in range(blocks))
        self.second = nn.ModuleList(_unit(outputs, outputs) for _ in range(blocks))
        for norm in self.second.modules():
            if isinstance(norm, nn.BatchNorm2d):
                nn.init.constant_(norm.weight, 0.3)  # blocks start near the identity

    def forward(
        self, maps: Tensor, sizes: Tensor, stride: int, context: Context | None = None
    ) -> Tensor:
        """`context` comes before the last block, which fits it to the finer cells."""
        mask = valid_cells(sizes, maps[..., ::2, ::2], stride)
        maps = _activated(self.down, maps, mask)
        for first, second in zip(self.first, self.second, strict=True):
            if context and first is self.first[-1]:
                maps = context(maps, mask)
            inner = _activated(first, maps, mask)
            maps = _MaskedRelu.apply(_apply(second, inner).add_(maps), mask)
        return maps


class CompactEncoder(nn.Module):
    stride = 8
    first_centre = 0.5  # the pixel under the middle of cell 0

    def __init__(self, channels: list[int], blocks: int, context_layers: int = 0) -> None:
        super().__init__()
        fine, middle, self.channels = channels
        self.stages = nn.ModuleList(
            [Stage(1, fine, 5, 0), Stage(fine, middle, 3, 1), Stage(middle, channels[2], 3, blocks)]
        )
        self.context = Context(self.channels, context_layers) if context_layers else None

    def forward(self, images: Tensor, sizes: Tensor) -> Tensor:
        maps = images
        for level, stage in enumerate(self.stages):
            maps = stage(maps, sizes, 2 << level, self.context if level == 2 else None)
        return maps
