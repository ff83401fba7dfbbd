"""A 3x3 convolution in float32 by Winograd's algorithm, as 36 products over all of a batch's tiles.

Sixteen outputs take 36 multiplications instead of 144. bfloat16 is too coarse for it.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from numba import prange
from torch import Tensor, nn

from semihmer.kernels.compiling import inlined, parallel, share_threads
from semihmer.model.compact import Unit

_TILE, _POINTS = 4, 6  # along each side
_WORTH_TILING = 100_000  # numbers in the maps


def install(module: nn.Module) -> None:
    if type(module) is Unit and module[0].stride == (1, 1):
        module[0].__class__ = TiledConvolution


class TiledConvolution(nn.Conv2d):
    def forward(self, maps: Tensor) -> Tensor:
        is_float32 = maps.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
        if self.training and maps.is_cpu and is_float32 and maps.numel() >= _WORTH_TILING:
            return convolve(maps, self.weight)
        return super().forward(maps)


def convolve(maps: Tensor, weight: Tensor) -> Tensor:
    """`F.conv2d` with a padding of 1."""
    result: Tensor = _Convolution.apply(maps, weight)
    return result


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, maps: Tensor, weight: Tensor) -> Tensor:
        of_inputs, of_kernel, of_outputs = _transforms()
        kernels = of_kernel @ weight.permute(2, 3, 0, 1).contiguous().view(9, -1)
        inputs, kernels = _planes(maps, of_inputs), kernels.unflatten(1, weight.shape[:2])
        ctx.save_for_backward(inputs, kernels)
        return _maps(inputs @ kernels.mT, of_outputs, maps)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        (inputs, kernels), (of_inputs, of_kernel, of_outputs) = ctx.saved_tensors, _transforms()
        planes = _planes(gradient, of_outputs)
        d_weight = of_kernel.T @ (planes.mT @ inputs).flatten(1)
        d_maps = _maps(planes @ kernels, of_inputs, gradient)
        return d_maps, d_weight.view(3, 3, *kernels.shape[1:]).permute(2, 3, 0, 1)


@cache
def _transforms() -> tuple[Any, Tensor, Any]:
    """Toom-Cook's, for the inputs, the kernel and the outputs. Each has a row for each point."""

    def values(terms: int) -> Any:  # of a polynomial, at five points and infinity
        return np.vstack([np.vander([0, 1, -1, 2, -2], terms, True), np.eye(terms)[-1]])

    matrices = np.linalg.inv(values(_POINTS)).T, values(3), values(_TILE)
    of_inputs, of_kernel, of_outputs = (np.ascontiguousarray(m, np.float32) for m in matrices)
    return of_inputs, torch.from_numpy(np.kron(of_kernel, of_kernel)), of_outputs


def _planes(maps: Tensor, matrix: Any) -> Tensor:
    """(36, tiles, C)."""
    share_threads()
    images, channels, height, width = maps.shape
    planes = maps.new_empty(_POINTS**2, images * -(-height // _TILE) * -(-width // _TILE), channels)
    _spread(maps.permute(0, 2, 3, 1).contiguous().numpy(force=True), matrix, planes.numpy())
    return planes


def _maps(planes: Tensor, matrix: Any, like: Tensor) -> Tensor:
    """The adjoint of `_planes`."""
    share_threads()
    shape = len(like), planes.shape[2], *like.shape[2:]
    maps = torch.empty(shape, dtype=like.dtype, memory_format=torch.channels_last).zero_()
    _gather(planes.numpy(), matrix.T.copy(), maps.permute(0, 2, 3, 1).numpy())
    return maps


@parallel
def _spread(maps: Any, matrix: Any, planes: Any) -> None:
    """Transforms a row of tiles downwards, then each tile across. Beyond the edge lie zeros."""
    (images, height, width, channels), border = maps.shape, (matrix.shape[1] - _TILE) // 2
    down, across, line = -(-height // _TILE), -(-width // _TILE), width * channels
    for image in prange(images):
        half, cells, out = np.empty(line, np.float32), maps[image].reshape(-1), planes.reshape(-1)
        for strip in range(down):
            for row in range(_POINTS):
                lines = 0, line, _TILE * strip - border, height
                _mix(half, 0, line, cells, lines, matrix, row, False)
                for column in range(_POINTS):
                    first = (_POINTS * row + column) * planes.shape[1]
                    first += (np.int64(image) * down + strip) * across
                    for tile in range(across):
                        at = (first + tile) * channels
                        lines = 0, channels, _TILE * tile - border, width
                        _mix(out, at, channels, half, lines, matrix, column, False)


@parallel
def _gather(planes: Any, matrix: Any, maps: Any) -> None:
    """Adds up the tiles, which overlap where `matrix` has more than four rows."""
    (images, height, width, channels), border = maps.shape, (len(matrix) - _TILE) // 2
    down, across, line = -(-height // _TILE), -(-width // _TILE), width * channels
    for image in prange(images):
        half, given = np.empty(_POINTS * line, np.float32), planes.reshape(-1)
        cells, plane = maps[image].reshape(-1), planes.shape[1] * channels
        for strip in range(down):
            half[:] = 0
            for row in range(_POINTS):
                for tile in range(across):
                    start = ((np.int64(image) * down + strip) * across + tile) * channels
                    lines, left = (start, plane, _POINTS * row, _POINTS**2), _TILE * tile - border
                    for x in range(max(left, 0), min(left + len(matrix), width)):
                        at = row * line + x * channels
                        _mix(half, at, channels, given, lines, matrix, x - left, True)
            top = _TILE * strip - border
            for y in range(max(top, 0), min(top + len(matrix), height)):
                _mix(cells, y * line, line, half, (0, line, 0, _POINTS), matrix, y - top, True)


Lines = tuple[int, int, int, int]  # where line 0 starts, the stride, the first to read, their count


@inlined
def _mix(
    out: Any, at: int, length: int, given: Any, lines: Lines, matrix: Any, row: int, adds: bool
) -> None:
    """Writes or adds a weighted sum of lines. It is spelt out so that it takes one pass."""
    (a, at_a), (b, at_b) = _term(lines, matrix, row, 0), _term(lines, matrix, row, 1)
    (c, at_c), (d, at_d) = _term(lines, matrix, row, 2), _term(lines, matrix, row, 3)
    (e, at_e), (f, at_f) = _term(lines, matrix, row, 4), _term(lines, matrix, row, 5)
    for i in range(np.uint64(length)):  # unsigned indices need no check for wrapping
        total = a * given[at_a + i] + b * given[at_b + i] + c * given[at_c + i]
        total += d * given[at_d + i] + e * given[at_e + i] + f * given[at_f + i]
        out[np.uint64(at) + i] = total + out[np.uint64(at) + i] if adds else total


@inlined
def _term(lines: Lines, matrix: Any, row: int, index: int) -> tuple[Any, Any]:
    """A factor, and where its line starts."""
    start, stride, first, count = lines
    if index < matrix.shape[1] and 0 <= first + index < count:
        return matrix[row, index], np.uint64(start + (first + index) * stride)
    return np.float32(0), np.uint64(start)
