"""Which cells of a padded batch belong to an image."""

import torch
from torch import Tensor


def valid_cells(sizes: Tensor, like: Tensor, stride: int) -> Tensor:
    """(B, 1, H, W) of ones and zeros, for a map `like` whose cells are `stride` pixels apart."""
    rows = torch.arange(like.shape[2], device=like.device) * stride < sizes[:, :1]
    columns = torch.arange(like.shape[3], device=like.device) * stride < sizes[:, 1:]
    return (rows[:, None, :, None] & columns[:, None, None, :]).to(like.dtype)
