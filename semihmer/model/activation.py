"""Batch norm, ReLU, dropout and the mask on a (cells, channels) matrix, as one operation."""

from typing import Any

import torch
from torch import Tensor, nn

from semihmer.model.dropout import drop_

aten = torch.ops.aten


class Activation:
    """`output` is the result, and `backward` gives the gradients of the cells, weight and bias."""

    def __init__(
        self, cells: Tensor, norm: nn.BatchNorm2d, dropout: float, valid: Tensor | None = None
    ) -> None:
        # ReLU commutes with dropout's rescaling, which so moves into the norm's few weights.
        self._scale, self._input, self._norm = 1 / (1 - dropout), cells, norm
        self._weight, self._training = norm.weight * self._scale, norm.training
        bias = norm.bias * self._scale
        if kernels := _kernels(cells, self._training):
            self.output, *self._statistics = kernels.forward(
                cells, norm, self._weight, bias, dropout, valid
            )
            return
        running = norm.running_mean, norm.running_var
        self.output, *self._statistics = aten.native_batch_norm(
            cells, self._weight, bias, *running, norm.training, norm.momentum, norm.eps
        )
        self.output.relu_()
        if dropout:
            drop_(self.output, dropout)
        if valid is not None:
            self.output.mul_(valid)

    def backward(self, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Overwrites `gradient`. A zero in the output marks all that was removed."""
        if kernels := _kernels(gradient, self._training):
            d_input, d_weight, d_bias = kernels.backward(
                gradient, self._input, self.output, self._weight, *self._statistics
            )
        else:
            aten.threshold_backward.grad_input(gradient, self.output, 0, grad_input=gradient)
            running = self._norm.running_mean, self._norm.running_var
            d_input, d_weight, d_bias = aten.native_batch_norm_backward(
                gradient,
                self._input,
                self._weight,
                *running,
                *self._statistics,
                self._training,
                self._norm.eps,
                [True, True, True],
            )
        return d_input, d_weight * self._scale, d_bias * self._scale


def activated(cells: Tensor, norm: nn.BatchNorm2d, dropout: float, valid: Tensor) -> Tensor:
    """`Activation` under autograd."""
    output: Tensor = _Differentiable.apply(cells, norm, dropout, valid, norm.weight, norm.bias)
    return output


class _Differentiable(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *given: Any) -> Tensor:
        ctx.activation = activation = Activation(*given[:4])
        return activation.output.detach()  # another object, or the graph would hold itself

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        own = gradient.clone(memory_format=torch.contiguous_format)
        d_cells, d_weight, d_bias = ctx.activation.backward(own)
        del ctx.activation
        return d_cells, None, None, None, d_weight, d_bias


def _kernels(cells: Tensor, training: bool) -> Any:
    if not (training and cells.device.type == "cpu"):
        return None
    from semihmer.model import activation_kernels

    return activation_kernels
