"""Sine positions, in one dimension or two."""

import torch
from torch import Tensor


def sine_positions(rows: Tensor, columns: Tensor, size: int, temperature: float) -> Tensor:
    """(B, H * W, size), from coordinates (B, H) and (B, W)."""
    down = sines(rows, size // 2, temperature)[:, :, None]
    across = sines(columns, size // 2, temperature)[:, None]
    return torch.cat(torch.broadcast_tensors(down, across), -1).flatten(1, 2)


def sines(positions: Tensor, size: int, temperature: float) -> Tensor:
    exponents = torch.arange(0, size, 2, device=positions.device, dtype=positions.dtype) / size
    angles = positions[..., None] / temperature**exponents
    return torch.stack([angles.sin(), angles.cos()], -1).flatten(-2)
