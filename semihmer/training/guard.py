"""A rare step with a non-finite gradient is left out, so that it does not end hours of training."""

import torch
from torch import Tensor, nn

_MOST_IN_A_ROW = 2  # more means divergence, which is reported


class StepGuard:
    """On a CPU alone: elsewhere, looking at the gradient would make every step wait."""

    def __init__(self, network: nn.Module) -> None:
        buffers = network.named_buffers()
        self._statistics = [t for name, t in buffers if ".running_" in name and t.is_cpu]
        self._before = [tensor.clone() for tensor in self._statistics]
        self._in_a_row = 0

    def before_step(self) -> None:
        if self._statistics:
            torch._foreach_copy_(self._before, self._statistics)

    def skips(self, gradient_norm: Tensor) -> bool:
        """If so, batch norm's statistics are as they were. All ranks see the same norm."""
        is_bad = gradient_norm.is_cpu and not gradient_norm.isfinite()
        self._in_a_row = self._in_a_row + 1 if is_bad else 0
        if is_skipped := 0 < self._in_a_row <= _MOST_IN_A_ROW:
            torch._foreach_copy_(self._statistics, self._before)
        return is_skipped
