"""Dropout whose rescaling is left to the caller."""

import torch
from torch import Tensor


def drop_(values: Tensor, share: float) -> Tensor:
    """Zeroes a random `share` of a tensor in place."""
    return values.mul_(torch.empty_like(values).bernoulli_(1 - share))
