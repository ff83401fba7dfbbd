"""Dropout for large maps, where drawing PyTorch's random numbers costs more than the layer."""

import numpy as np
import torch
from torch import Tensor

_NEGATIVE_INFINITY = 0xFF800000


def drop_(values: Tensor, share: float) -> Tensor:
    """Zeroes a random `share` (under 0.49) of a contiguous tensor in place, without rescaling."""
    if values.device.type != "cpu" or values.dtype != torch.float32:
        return values.mul_(torch.empty_like(values).bernoulli_(1 - share))
    generator = np.random.SFC64(int(torch.randint(2**62, ())))  # follows torch's seed
    bits = generator.random_raw((values.numel() + 1) // 2).view(np.float32)[: values.numel()]
    # Read as floats, random bits are ordered like integers, so `share` of them lie under this.
    cut = np.array(_NEGATIVE_INFINITY - round(share * 2**32), np.uint32).view(np.float32).item()
    noise = torch.from_numpy(bits).view(values.shape)
    torch.ops.aten.threshold_backward.grad_input(values, noise, cut, grad_input=values)
    return values
