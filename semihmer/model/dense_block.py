"""A dense block that never concatenates.

All layers write into one (cells, channels) matrix, so a 1x1 convolution is a product with its
first columns. Autograd cannot follow writes into a shared buffer, hence the backward pass here.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.activation import Activation
from semihmer.model.cells import as_cells, as_maps
from semihmer.model.folding import folded
from semihmer.model.products import (
    add_product,
    is_cpu_bfloat16,
    is_cpu_float32,
    padded_rows,
    product,
)

aten = torch.ops.aten

GROWTH = 24
BOTTLENECK = 96

_CELLS_ALONE = 500  # a CPU infers larger maps one by one: no padding, and they fit its cache
_WORTH_TILING = 2000  # cells
_CONVOLUTION = ([1, 1], [1, 1], [1, 1], False, [0, 0], 1)  # stride 1, padding 1, no dilation


class DenseLayer(nn.Module):
    """The weights of: conv 1x1, BN, ReLU, dropout, conv 3x3, BN, ReLU, dropout."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.squeeze = nn.Conv2d(channels, BOTTLENECK, 1, bias=False)
        self.squeeze_norm = nn.BatchNorm2d(BOTTLENECK)
        self.grow = nn.Conv2d(BOTTLENECK, GROWTH, 3, padding=1, bias=False)
        self.grow_norm = nn.BatchNorm2d(GROWTH)

    def folded_weights(self) -> list[tuple[Tensor, Tensor]]:
        return [
            folded(self.squeeze.weight, self.squeeze_norm),
            folded(self.grow.weight, self.grow_norm),
        ]


class DenseBlock(nn.Module):
    def __init__(self, channels: int, depth: int, dropout: float) -> None:
        super().__init__()
        self.dropout = dropout
        self.layers: Any = nn.ModuleList(DenseLayer(channels + i * GROWTH) for i in range(depth))
        self.channels = channels + depth * GROWTH

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        with torch.autocast(maps.device.type, enabled=False):  # all follows the input's type
            if self.training or torch.is_grad_enabled():
                features: Tensor = _Differentiable.apply(self, maps, mask, *self.parameters())
                return features
            return self._infer(maps, mask)

    def _infer(self, maps: Tensor, mask: Tensor) -> Tensor:
        weights = [
            [tensor.to(maps) for pair in layer.folded_weights() for tensor in pair]
            for layer in self.layers
        ]
        if maps.device.type != "cpu" or mask[0].numel() < _CELLS_ALONE:
            return self._grown(maps, mask.reshape(-1, 1), weights)
        features = as_maps(maps.new_zeros(mask.numel(), self.channels), maps)
        for index, own in enumerate(mask[:, 0]):
            height, width = int(own[:, 0].count_nonzero()), int(own[0].count_nonzero())
            image = slice(index, index + 1), slice(None), slice(height), slice(width)
            features[image] = self._grown(maps[image], None, weights)
        return features

    def _grown(self, maps: Tensor, valid: Tensor | None, weights: list[list[Tensor]]) -> Tensor:
        cells = _buffer(maps, self.channels)
        for squeeze, squeeze_bias, grow, grow_bias in weights:
            known = squeeze.shape[1]
            inner = squeeze_bias.repeat(len(cells), 1)
            add_product(inner, cells[:, :known], squeeze.flatten(1).T).relu_()
            if valid is not None:
                inner.mul_(valid)
            grown = F.conv2d(as_maps(inner, maps), grow, grow_bias, padding=1)
            torch.clamp_min(as_cells(grown), 0, out=cells[:, known : known + GROWTH])
        return as_maps(cells, maps)


class _Differentiable(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, block: DenseBlock, maps: Tensor, mask: Tensor, *_: Tensor) -> Tensor:
        valid = mask.reshape(-1, 1)
        padded = _buffer(maps, block.channels, padded_rows(len(valid), maps))
        cells = padded[: len(valid)]
        if is_cpu_bfloat16(cells):  # columns are read before they are written
            cells[:, maps.shape[1] :] = 0
        dropout = block.dropout if block.training else 0
        ctx.block, ctx.steps = block, []
        for layer in block.layers:
            known, squeeze = layer.squeeze.in_channels, _squeezing(layer, cells)
            squeezed = product(padded[:, : squeeze.shape[1]], squeeze.T.contiguous())
            # Masked, so that the 3x3 kernel sees zeros beyond an image's edge.
            inner = Activation(squeezed[: len(cells)], layer.squeeze_norm, dropout, valid)
            grown = _grow(as_maps(inner.output, maps), layer.grow.weight)
            outer = Activation(as_cells(grown), layer.grow_norm, dropout)
            cells[:, known : known + GROWTH] = outer.output
            ctx.steps.append((squeeze, inner, outer))
        features = as_maps(cells, maps)
        ctx.save_for_backward(features, padded)
        return features

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        features, padded = ctx.saved_tensors
        d_padded = _buffer(gradient, padded.shape[1], len(padded))
        d_cells = d_padded[: features[:, 0].numel()]
        d_parameters: list[Tensor] = []
        for layer in reversed(ctx.block.layers):
            squeeze, inner, outer = ctx.steps.pop()
            known = layer.squeeze.in_channels
            d_outer = d_cells[:, known : known + GROWTH].contiguous()
            d_grown, *d_grow_norm = outer.backward(d_outer)
            d_inner, d_grow = _grow_backward(
                as_maps(d_grown, features), as_maps(inner.output, features), layer.grow.weight
            )
            d_squeezed, *d_squeeze_norm = inner.backward(as_cells(d_inner))
            if spare := len(padded) - len(d_cells):
                d_squeezed = torch.cat([d_squeezed, d_squeezed.new_zeros(spare, BOTTLENECK)])
            read = slice(None), slice(squeeze.shape[1])
            d_squeeze = product(padded[read].T, d_squeezed).T[:, :known, None, None]
            add_product(d_padded[read], d_squeezed, squeeze)
            d_parameters[:0] = [d_squeeze, *d_squeeze_norm, d_grow, *d_grow_norm]
        d_maps = as_maps(d_cells[:, : ctx.block.layers[0].squeeze.in_channels], features)
        return None, d_maps, None, *d_parameters


def _grow(maps: Tensor, weight: Tensor) -> Tensor:
    if tiles := _tiles(maps):
        grown: Tensor = tiles.convolve(maps, weight)
        return grown
    return F.conv2d(maps, weight.to(maps), padding=1)


def _grow_backward(gradient: Tensor, maps: Tensor, weight: Tensor) -> Any:
    if tiles := _tiles(maps):
        return tiles.gradients(gradient, maps, weight)
    wanted = [True, True, False]
    given = gradient, maps, weight.to(maps), None
    return aten.convolution_backward(*given, *_CONVOLUTION, wanted)[:2]


def _tiles(maps: Tensor) -> Any:
    if not is_cpu_float32(maps) or maps[:, 0].numel() < _WORTH_TILING:
        return None
    from semihmer.model import blas, winograd_tiles

    return winograd_tiles if blas.HAS_DIRECT_KERNELS else None


def _squeezing(layer: DenseLayer, cells: Tensor) -> Tensor:
    """The 1x1 kernel. To spare compiling, four layers share a width in bfloat16, by zeros."""
    weight = layer.squeeze.weight.flatten(1).to(cells)
    spare = (cells.shape[1] - weight.shape[1]) % (4 * GROWTH) if is_cpu_bfloat16(cells) else 0
    return F.pad(weight, (0, spare)) if spare else weight


def _buffer(maps: Tensor, channels: int, rows: int = 0) -> Tensor:
    """The maps' cells in its first columns. Rows beyond the last cell are zero."""
    given = as_cells(maps)
    cells = given.new_empty(rows or len(given), channels)
    cells[: len(given), : given.shape[1]] = given
    cells[len(given) :] = 0
    return cells
