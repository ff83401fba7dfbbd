"""Matrix products, by whichever library is fastest for the device and the size."""

from typing import Any, Literal

import torch
from torch import Tensor
from torch.nn import functional as F

_WORTH_A_CALL = 3_000_000  # multiplications


def is_cpu_float32(tensor: Tensor) -> bool:
    is_mixed = torch.is_autocast_enabled("cpu")
    return tensor.device.type == "cpu" and tensor.dtype == torch.float32 and not is_mixed


def is_cpu_bfloat16(tensor: Tensor) -> bool:
    return tensor.is_cpu and tensor.dtype == torch.bfloat16


def padded_rows(count: int, like: Tensor) -> int:
    """oneDNN compiles a bfloat16 product anew for each size, so those get few: four an octave."""
    if not is_cpu_bfloat16(like):
        return count
    step = 2 ** max(count.bit_length() - 3, 6)
    return -(-count // step) * step


def product(left: Tensor, right: Tensor) -> Tensor:
    """left @ right, outside autograd."""
    return add_product(left.new_empty(len(left), right.shape[1]), left, right, beta=0)


def add_product(out: Tensor, left: Tensor, right: Tensor, beta: Literal[0, 1] = 1) -> Tensor:
    """out = beta * out + left @ right, outside autograd."""
    (m, k), n = left.shape, right.shape[1]
    if not (
        m * n * k >= _WORTH_A_CALL
        and all(matrix.is_cpu and matrix.dtype == torch.float32 for matrix in (out, left, right))
        and (out.shape, right.shape[0]) == ((m, n), k)
        and _lies_by_rows(out.stride(), n)
        and (_lies_by_rows(left.stride(), k) or _lies_by_rows(left.stride()[::-1], m))
        and (_lies_by_rows(right.stride(), n) or _lies_by_rows(right.stride()[::-1], k))
    ):
        return out.addmm_(left, right, beta=beta)
    from semihmer.model.blas import multiply

    multiply(out, left, right, adds=beta == 1)
    return out


def linear(cells: Tensor, weight: Tensor) -> Tensor:
    """`F.linear` without a bias."""
    if not is_cpu_float32(cells):
        return F.linear(cells, weight)
    result: Tensor = _Linear.apply(cells, weight)
    return result


def _lies_by_rows(strides: tuple[int, ...], length: int) -> bool:
    return strides[1] == 1 and strides[0] >= length > 1


class _Linear(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, cells: Tensor, weight: Tensor) -> Tensor:
        ctx.save_for_backward(cells, weight)
        out = cells.new_empty(*cells.shape[:-1], len(weight))
        add_product(out.flatten(0, -2), cells.flatten(0, -2), weight.T, beta=0)
        return out

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        (cells, weight), rows = ctx.saved_tensors, gradient.flatten(0, -2)
        return product(rows, weight).view(cells.shape), product(rows.T, cells.flatten(0, -2))
