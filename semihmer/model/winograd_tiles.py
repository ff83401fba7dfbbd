"""A narrow 3x3 convolution by Winograd's algorithm: 4x4 outputs take 36 products instead of 144.

Each thread takes a strip of tiles at a time, which stays in its cache. The transforms are small
matrix products too, so this pays only where BLAS does those without copying.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from numba import prange
from torch import Tensor

from semihmer.model.blas import Layout, calls_for, from_entry, gemm, multiply, on_this_thread
from semihmer.model.cells import as_cells, as_maps
from semihmer.model.compiled import parallel, serial, share_threads
from semihmer.model.winograd import transforms

_TILE, _POINTS = 4, 6  # along each side
_STRIP = 24  # most tiles

Strip = tuple[int, int, int, int]  # its image, top row, left column, and count of tiles


def convolve(maps: Tensor, weight: Tensor) -> Tensor:
    """`F.conv2d` with a padding of 1, outside autograd."""
    of_inputs, of_kernel, of_outputs = _transforms()
    kernels = _product(of_kernel, weight.permute(2, 3, 1, 0).contiguous().view(9, -1))
    out = as_maps(maps.new_empty(maps[:, 0].numel(), len(weight)), maps)
    given = _array(maps), kernels.unflatten(1, (-1, len(weight))).numpy(force=True), _array(out)
    with on_this_thread():
        _convolve(*given, of_inputs, of_outputs, *_workspace(weight))
    return out


def gradients(gradient: Tensor, maps: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """Of the maps, and of the weight."""
    of_inputs, of_kernel, of_outputs = _transforms()
    d_kernels = maps.new_zeros(share_threads(), _POINTS**2, *weight.shape[:2])
    given = _array(maps), _array(gradient), d_kernels.numpy()
    with on_this_thread():
        _correlate(*given, of_inputs, of_outputs.T.copy(), *_workspace(weight))
    d_weight = _product(of_kernel.T, d_kernels.sum(0).flatten(1)).view(3, 3, *weight.shape[:2])
    return convolve(gradient, weight.transpose(0, 1).flip(2, 3)), d_weight.permute(2, 3, 0, 1)


def _product(left: Tensor, right: Tensor) -> Tensor:
    multiply(out := left.new_empty(len(left), right.shape[1]), left, right, adds=False)
    return out


@cache
def _transforms() -> tuple[Any, Tensor, Any]:
    of_inputs, of_kernel, of_outputs = (np.ascontiguousarray(m, np.float32) for m in transforms(3))
    return of_inputs, torch.from_numpy(np.kron(of_kernel, of_kernel)), of_outputs


def _array(maps: Tensor) -> Any:
    """(B, H, W, C), without gaps."""
    return as_cells(maps).contiguous().numpy(force=True).reshape(len(maps), *maps.shape[2:], -1)


def _workspace(weight: Tensor) -> tuple[Any, ...]:
    """For each thread: a call, a strip that is half transformed, and its inputs and outputs."""
    threads, (outputs, inputs) = share_threads(), weight.shape[:2]
    half = _POINTS, (_STRIP * _TILE + 2) * max(inputs, outputs)
    shapes = half, (_POINTS**2, _STRIP, inputs), (_POINTS**2, _STRIP, outputs)
    # PyTorch's memory is aligned for the widest vectors, and NumPy's is not.
    return calls_for(threads), *(weight.new_empty(threads, *shape).numpy() for shape in shapes)


@parallel
def _convolve(
    maps: Any,
    kernels: Any,
    out: Any,
    of_inputs: Any,
    of_outputs: Any,
    calls: Any,
    halves: Any,
    inputs: Any,
    outputs: Any,
) -> None:
    for thread in prange(len(calls)):
        call, half, read, written = calls[thread], halves[thread], inputs[thread], outputs[thread]
        for strip in _strips(maps, np.int64(thread), len(calls)):
            _spread(call, of_inputs, maps, strip, half, read)
            sizes = strip[3], out.shape[3], maps.shape[3]
            for point in range(_POINTS**2):
                given = _plane(read, point), _plane(kernels, point)
                gemm(call, _plane(written, point), *given, sizes, False)
            _gather(call, of_outputs, written, strip, half, out)


@parallel
def _correlate(
    maps: Any,
    gradient: Any,
    d_kernels: Any,
    of_inputs: Any,
    of_gradients: Any,
    calls: Any,
    halves: Any,
    inputs: Any,
    outputs: Any,
) -> None:
    for thread in prange(len(calls)):
        call, half, read, written = calls[thread], halves[thread], inputs[thread], outputs[thread]
        summed = d_kernels[thread]
        for strip in _strips(maps, np.int64(thread), len(calls)):
            _spread(call, of_inputs, maps, strip, half, read)
            _spread(call, of_gradients, gradient, strip, half, written)
            sizes = gradient.shape[3], maps.shape[3], strip[3]
            for point in range(_POINTS**2):
                address, stride, _ = _plane(written, point)
                turned = address, 1, stride
                gemm(call, _plane(summed, point), turned, _plane(read, point), sizes, True)


@serial
def _strips(maps: Any, thread: int, threads: int) -> list[Strip]:
    down, across = -(-maps.shape[1] // _TILE), -(-maps.shape[2] // _TILE)
    each = -(-across // -(-across // _STRIP))
    strips = [
        (image, _TILE * row, _TILE * column, min(each, across - column))
        for image in range(len(maps))
        for row in range(down)
        for column in range(0, across, each)
    ]
    return strips[len(strips) * thread // threads : len(strips) * (thread + 1) // threads]


@serial
def _spread(call: Any, matrix: Any, maps: Any, strip: Strip, half: Any, tiles: Any) -> None:
    """Transforms a strip downwards, then each tile across. Beyond the edge lie zeros."""
    (image, top, left, count), (_, height, width, channels) = strip, maps.shape
    span, by, rows = matrix.shape[1], _layout(matrix, matrix.shape[1]), _layout(half, half.shape[1])
    top, left = top - (span - _TILE) // 2, left - (span - _TILE) // 2
    y, x = max(top, 0), max(left, 0)
    end = min(left + _TILE * (count - 1) + span, width)
    given = from_entry(_layout(maps, width * channels), image * height + y, x * channels)
    sizes = _POINTS, (end - x) * channels, min(top + span, height) - y
    gemm(call, rows, from_entry(by, 0, y - top), given, sizes, False)
    points = _layout(tiles, _STRIP * channels)
    for row in range(_POINTS):
        for tile in range(count):
            start = left + _TILE * tile
            first = max(start, 0)
            window = from_entry(rows, row, (first - x) * channels)[0], channels, 1
            sizes = _POINTS, channels, min(start + span, width) - first
            own = from_entry(points, _POINTS * row, tile * channels)
            gemm(call, own, from_entry(by, 0, first - start), window, sizes, False)


@serial
def _gather(call: Any, matrix: Any, tiles: Any, strip: Strip, half: Any, out: Any) -> None:
    """Transforms all tiles downwards, then each across, into the cells that exist."""
    (image, top, left, count), (_, height, width, channels) = strip, out.shape
    by, line = _layout(matrix, _POINTS), _STRIP * channels
    rows, cells = _layout(half, _POINTS * line), _layout(out, channels)
    for column in range(_POINTS):
        given = from_entry(_layout(tiles, _POINTS * line), 0, column * line)
        sizes = _TILE, count * channels, _POINTS
        gemm(call, from_entry(rows, 0, column * line), by, given, sizes, False)
    for row in range(min(_TILE, height - top)):
        for tile in range(count):
            x, given = left + _TILE * tile, (from_entry(rows, row, tile * channels)[0], line, 1)
            own = from_entry(cells, (image * height + top + row) * width + x, 0)
            gemm(call, own, by, given, (min(_TILE, width - x), channels, _POINTS), False)


@serial
def _layout(array: Any, stride: int) -> Layout:
    return np.int64(array.ctypes.data), stride, 1  # type: ignore[return-value]


@serial
def _plane(array: Any, index: int) -> Layout:
    return from_entry(_layout(array, array.shape[2]), index * array.shape[1], 0)
