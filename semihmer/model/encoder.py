"""What every encoder offers, and which cells of a padded batch belong to an image."""

import torch
from torch import Tensor, nn


class Encoder(nn.Module):
    """Turns images into feature maps. A subclass is built from the `ModelSettings`."""

    channels: int
    stride: int  # pixels from one cell to the next
    first_centre: float = 0.5  # the pixel under the middle of cell 0

    def forward(self, images: Tensor, sizes: Tensor) -> Tensor:
        """Maps (B, channels, H / stride, W / stride), rounded up, of images (B, 1, H, W).

        `sizes` (B, 2) has each image's own height and width; the rest is padding.
        """
        raise NotImplementedError


def valid_cells(sizes: Tensor, like: Tensor, stride: int) -> Tensor:
    """(B, 1, H, W) of ones and zeros, for a map `like` whose cells are `stride` pixels apart."""
    rows = torch.arange(like.shape[2], device=like.device) * stride < sizes[:, :1]
    columns = torch.arange(like.shape[3], device=like.device) * stride < sizes[:, 1:]
    return (rows[:, None, :, None] & columns[:, None, None, :]).to(like.dtype)
