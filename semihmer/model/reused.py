"""A batch of matrices that every decoding step multiplies by.

Autograd would build and add a full-size gradient at each step. Here the steps only note their
two small factors, and one product at the end gives the sum.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence


class Reused:
    def __init__(self, matrices: Tensor) -> None:
        self.matrices = matrices.detach()  # (B, D, E)
        self._factors: list[tuple[Tensor, Tensor]] = []
        self._link = _Collect.apply(matrices, self._factors) if matrices.requires_grad else None

    def times(self, rows: Tensor) -> Tensor:
        """(b, K, D) by the first b matrices, giving (b, K, E)."""
        matrices = self.matrices[: len(rows)]
        if self._link is None:
            return torch.bmm(rows, matrices)
        product: Tensor = _Product.apply(rows, matrices, self._link, self._factors)
        return product


class _Collect(torch.autograd.Function):
    """Every product depends on this node's output, so its backward runs after all of theirs."""

    @staticmethod
    def forward(ctx: Any, matrices: Tensor, factors: list[tuple[Tensor, Tensor]]) -> Tensor:
        ctx.factors, ctx.shape = factors, matrices.shape
        ctx.set_materialize_grads(False)
        return matrices.new_zeros(())

    @staticmethod
    def backward(ctx: Any, _: Tensor | None) -> tuple[Tensor | None, None]:
        if not ctx.factors:
            return None, None
        rows, gradients = (
            pad_sequence(list(side)).flatten(1, 2) for side in zip(*ctx.factors, strict=True)
        )
        ctx.factors.clear()
        total = rows.new_zeros(ctx.shape)
        torch.bmm(rows.mT, gradients, out=total[: len(rows)])
        return total, None


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, rows: Tensor, matrices: Tensor, _: Tensor, factors: Any) -> Tensor:
        ctx.save_for_backward(rows, matrices)
        ctx.factors = factors
        return torch.bmm(rows, matrices)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        rows, matrices = ctx.saved_tensors
        ctx.factors.append((rows, gradient))
        return torch.bmm(gradient, matrices.mT), None, None, None
