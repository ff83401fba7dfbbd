"""A wide convolution in bfloat16 on a CPU, as one product with the unfolded maps.

oneDNN's own spends a third of its time rearranging the weight, which is larger than the maps.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from semihmer.model.cells import as_cells, as_maps
from semihmer.model.products import padded_rows


def convolve(maps: Tensor, weight: Tensor) -> Tensor:
    """`F.conv2d` with an odd kernel, padded to keep the size, in the type of `maps`."""
    result: Tensor = _Unfolded.apply(maps, weight)
    return result


class _Unfolded(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, maps: Tensor, weight: Tensor) -> Tensor:
        size, count = weight.shape[2], maps[:, 0].numel()
        bordered = F.pad(maps.permute(0, 2, 3, 1), (0, 0, *[size // 2] * 4))
        windows = bordered.unfold(1, size, 1).unfold(2, size, 1).permute(0, 1, 2, 4, 5, 3)
        unfolded = maps.new_empty(padded_rows(count, maps), weight[0].numel())
        unfolded[:count].view(windows.shape).copy_(windows)
        unfolded[count:] = 0
        kernel = weight.permute(0, 2, 3, 1).flatten(1).to(maps)
        ctx.save_for_backward(unfolded, kernel)
        ctx.shape = windows.shape
        return as_maps((unfolded @ kernel.T)[:count], maps)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        (unfolded, kernel), (images, height, width, size, _, channels) = (
            ctx.saved_tensors,
            ctx.shape,
        )
        count, edge = images * height * width, size // 2
        rows = F.pad(as_cells(gradient), (0, 0, 0, len(unfolded) - count))
        d_windows = (rows @ kernel)[:count].view(ctx.shape)
        # Across first, which leaves a fifth as much to add downwards.
        across = rows.new_zeros(images, height, width + 2 * edge, size, channels)
        for column in range(size):
            across[:, :, column : column + width] += d_windows[..., column, :]
        d_maps = rows.new_zeros(images, height + 2 * edge, width, channels)
        for row in range(size):
            d_maps[:, row : row + height] += across[:, :, edge : edge + width, row]
        d_weight = (rows.T @ unfolded).unflatten(1, (size, size, channels))
        return d_maps[:, edge : edge + height].permute(0, 3, 1, 2), d_weight.permute(0, 3, 1, 2)
