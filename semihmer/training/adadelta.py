"""Adadelta in one pass over memory on a CPU, where PyTorch's takes thirteen."""

from typing import Any

import numpy as np
import torch
from numba import prange

from semihmer.model.compiled import flat, parallel, share_threads
from semihmer.training.checkpoints import laid_out_like


class CompiledAdadelta(torch.optim.Adadelta):
    """Its state is PyTorch's, so either continues the other's checkpoint."""

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        share_threads()
        (group,) = self.param_groups
        numbers = np.array([group[key] for key in ("lr", "rho", "eps", "weight_decay")], np.float32)
        for weight in group["params"]:
            if weight.grad is None:
                continue
            state = self.state[weight]
            state["step"] = state.get("step", torch.zeros(())) + 1
            for key in ("square_avg", "acc_delta"):
                moment = state[key] if key in state else torch.zeros_like(weight)
                state[key] = laid_out_like(weight, moment)
            gradient = laid_out_like(weight, weight.grad)
            tensors = weight, gradient, state["square_avg"], state["acc_delta"]
            _update(*map(flat, tensors), *numbers)


@parallel
def _update(
    weight: Any, gradient: Any, squares: Any, moves: Any, rate: Any, rho: Any, eps: Any, decay: Any
) -> None:
    rest = np.float32(1) - rho
    for i in prange(len(weight)):
        slope = gradient[i] + decay * weight[i]
        squares[i] = rho * squares[i] + rest * slope * slope
        move = np.sqrt((moves[i] + eps) / (squares[i] + eps)) * slope
        moves[i] = rho * moves[i] + rest * move * move
        weight[i] -= rate * move
