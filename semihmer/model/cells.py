"""Feature maps (B, C, H, W) as a (cells, channels) matrix, and back."""

from torch import Tensor


def as_cells(maps: Tensor) -> Tensor:
    return maps.permute(0, 2, 3, 1).reshape(-1, maps.shape[1])


def as_maps(cells: Tensor, like: Tensor) -> Tensor:
    return cells.unflatten(0, (like.shape[0], *like.shape[2:])).permute(0, 3, 1, 2)
