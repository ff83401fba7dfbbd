"""The optimisers."""

from typing import Any

import torch
from torch import Tensor, distributed, nn

from semihmer.model.hardware import has_native_bfloat16
from semihmer.settings.training import TrainSettings

_MOMENTUM = 0.9
# Newton-Schulz steps, each the minimax quintic for the range that the last one left. Together they
# take singular values from 0.012-1.04 to 0.75-1.25, with slack for bfloat16's rounding.
_QUINTICS = ((7.7232, -20.7839, 14.1817), (3.478, -2.4617, 0.4617), (2.5383, -1.7897, 0.3949))


class Muon(torch.optim.Optimizer):
    """Momentum whose update is made orthogonal, and sized like AdamW's.

    PyTorch's own takes no convolutions, and is slow on CPUs without bfloat16.
    """

    def __init__(self, weights: list[nn.Parameter], weight_decay: float, exact: bool) -> None:
        super().__init__(weights, {"lr": 0.0, "weight_decay": weight_decay})
        fast = not exact and has_native_bfloat16(weights[0].device)
        self._dtype = torch.bfloat16 if fast else torch.float32

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        # All ranks hold the same gradients, so each orthogonalises only its share of them.
        ranks = distributed.get_world_size() if distributed.is_initialized() else 1
        rank = distributed.get_rank() if ranks > 1 else 0
        weights = sorted((w for w in group["params"] if w.grad is not None), key=Tensor.numel)
        sizes = [weight.numel() for weight in weights]
        flat = weights[0].new_zeros(sum(sizes), dtype=self._dtype)
        updates = [
            part.view(len(w), -1) for w, part in zip(weights, flat.split(sizes), strict=True)
        ]
        for index, (weight, update) in enumerate(zip(weights, updates, strict=True)):
            if "momentum" not in (state := self.state[weight]):
                state["momentum"] = torch.zeros_like(weight)
            momentum = state["momentum"].lerp_(weight.grad, 1 - _MOMENTUM)
            if index % ranks == rank:
                ahead = weight.grad.lerp(momentum, _MOMENTUM)
                update.copy_(self._orthogonal(ahead.movedim(1, -1).flatten(1)))
        if ranks > 1:
            distributed.all_reduce(flat)
        for weight, update in zip(weights, updates, strict=True):
            rate = group["lr"] * 0.2 * max(update.shape) ** 0.5
            target = weight.mul_(1 - group["lr"] * group["weight_decay"]).movedim(1, -1)
            target.add_(update.view(target.shape).to(weight.dtype), alpha=-rate)

    def _orthogonal(self, matrix: Tensor) -> Tensor:
        tall = matrix.shape[0] > matrix.shape[1]
        wide = (matrix / (matrix.norm() + 1e-7)).to(self._dtype)
        wide = wide.T.contiguous() if tall else wide
        gram = wide @ wide.T
        # A tighter bound on the largest singular value than the norm above, which saves a step.
        bound = gram.float().norm() + 1e-14
        wide, gram = wide.mul_(bound.rsqrt()), gram.div_(bound)
        for step, (a, b, c) in enumerate(_QUINTICS):
            gram = wide @ wide.T if step else gram
            wide = torch.addmm(wide, torch.addmm(gram, gram, gram, beta=b, alpha=c), wide, beta=a)
        return wide.T if tall else wide


def make_optimizers(network: nn.Module, settings: TrainSettings) -> list[torch.optim.Optimizer]:
    decay, named = settings.weight_decay, dict(network.named_parameters())
    if settings.optimizer == "adadelta":
        return [torch.optim.Adadelta(named.values(), eps=1e-6, weight_decay=decay)]
    optimizers: list[torch.optim.Optimizer] = []
    if settings.optimizer == "muon":
        inner = [named.pop(name) for name in list(named) if _is_inner_matrix(name, named[name])]
        optimizers.append(Muon(inner, decay, exact=settings.precision == "float32"))
    groups: list[dict[str, Any]] = [
        {"params": [weight for weight in named.values() if weight.ndim > 1]},
        {"params": [weight for weight in named.values() if weight.ndim <= 1], "weight_decay": 0},
    ]
    return [
        *optimizers,
        torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=decay, fused=True),
    ]


def _is_inner_matrix(name: str, weight: Tensor) -> bool:
    """Layers with a row or column per token, or a single channel, are left to AdamW."""
    per_token = (".embedding.", "classifier", "counts", "gdcm")
    return weight.ndim > 1 and min(weight.shape[:2]) > 12 and not any(p in name for p in per_token)
