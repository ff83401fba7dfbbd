"""A wide convolution by Winograd's algorithm, along each row.

Four outputs of a kernel of 5 take 8 products instead of 20, and 6 instead of 12 for a kernel of 3.
Its rounding errors are a few times the direct sum's, which float32 can afford and bfloat16 cannot.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import torch
from numba import prange
from torch import Tensor
from torch.nn import functional as F

from semihmer.model.compiled import parallel, share_threads
from semihmer.model.products import add_product

_OUTPUTS = 4
_POINTS = (0, 1, -1, 2, -2, 0.5, -0.5)  # and infinity


def convolve(maps: Tensor, weight: Tensor) -> Tensor:
    """`F.conv2d` with an odd kernel of at most 5, padded to keep the size."""
    share_threads()
    images, _, height, width = maps.shape
    size = weight.shape[3]
    of_inputs, of_kernel, of_outputs = (torch.from_numpy(m).to(maps) for m in transforms(size))
    padding = (0, 0, size // 2, size // 2 + -width % _OUTPUTS)
    tiles = F.pad(maps.permute(2, 0, 3, 1), padding).unfold(2, len(of_inputs), _OUTPUTS)
    inputs = torch.tensordot(of_inputs, tiles, ([1], [4])).flatten(2, 3)
    products = _DownColumns.apply(inputs, weight.permute(0, 2, 3, 1).contiguous(), of_kernel)
    outputs = torch.tensordot(of_outputs, products, 1).unflatten(2, (images, -1))
    cells = outputs.permute(2, 1, 3, 0, 4).reshape(images, height, -1, len(weight))
    return cells[:, :, :width].contiguous().permute(0, 3, 1, 2)


@cache
def transforms(size: int) -> tuple[Any, Any, Any]:
    """Toom-Cook, transposed: polynomials' values at the points, and the way back from them."""
    count = _OUTPUTS + size - 1

    def values(terms: int) -> Any:
        return np.vstack([np.vander(_POINTS[: count - 1], terms, True), np.eye(terms)[-1]])

    return np.linalg.inv(values(count)).T, values(size), values(_OUTPUTS).T


def _overlaps(height: int, size: int) -> Iterator[tuple[int, slice, slice]]:
    """Each row of the kernel, with the outputs and inputs that it joins; padding is skipped."""
    for row in range(size):
        shift = row - size // 2
        if (count := height - abs(shift)) > 0:
            output, given = max(-shift, 0), max(shift, 0)
            yield row, slice(output, output + count), slice(given, given + count)


def _kernels(of_kernel: Tensor, weight: Tensor, row: int) -> Tensor:
    """(O, points, C): `of_kernel @ weight[:, row]`, on which `bmm` spends its time packing."""
    kernels = weight.new_empty(len(weight), len(of_kernel), weight.shape[3])
    _mix(of_kernel.numpy(), weight.detach().numpy(), row, kernels[:, None].numpy(), 0)
    return kernels


@parallel
def _mix(matrix: Any, source: Any, source_row: int, target: Any, target_row: int) -> None:
    for output in prange(len(source)):
        for point in range(matrix.shape[0]):
            mixed = target[output, target_row, point]
            for i in range(len(mixed)):
                mixed[i] = 0
            for tap in range(matrix.shape[1]):
                factor, given = matrix[point, tap], source[output, source_row, tap]
                for i in range(len(mixed) if factor else 0):
                    mixed[i] += factor * given[i]


class _DownColumns(torch.autograd.Function):
    """Inputs (points, H, tiles, C) and a weight (O, rows, columns, C) to (points, H, tiles, O).

    The weight is transformed a row at a time, so that the result is still in the cache when used.
    """

    @staticmethod
    def forward(ctx: Any, inputs: Tensor, weight: Tensor, of_kernel: Tensor) -> Tensor:
        ctx.save_for_backward(inputs, weight, of_kernel)
        outputs = inputs.new_zeros(*inputs.shape[:3], len(weight))
        for row, written, read in _overlaps(inputs.shape[1], weight.shape[1]):
            for point, kernel in enumerate(_kernels(of_kernel, weight, row).unbind(1)):
                given = inputs[point, read].flatten(0, 1)
                add_product(outputs[point, written].flatten(0, 1), given, kernel.T)
        return outputs

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        (inputs, weight, of_kernel), gradient = ctx.saved_tensors, gradient.contiguous()
        d_inputs, d_weight = torch.zeros_like(inputs), torch.empty_like(weight)
        if inputs.shape[1] <= weight.shape[1] // 2:  # some rows meet nothing but padding
            d_weight.zero_()
        for row, written, read in _overlaps(inputs.shape[1], weight.shape[1]):
            kernels = _kernels(of_kernel, weight, row)
            for point, kernel in enumerate(kernels.unbind(1)):
                own = gradient[point, written].flatten(0, 1)
                add_product(d_inputs[point, read].flatten(0, 1), own, kernel)
                add_product(kernel, own.T, inputs[point, read].flatten(0, 1), beta=0)
            # The kernels have given way to their gradients.
            _mix(of_kernel.numpy().T.copy(), kernels[:, None].numpy(), 0, d_weight.numpy(), row)
        return d_inputs, d_weight, None
