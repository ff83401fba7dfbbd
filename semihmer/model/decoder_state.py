"""What a decoder carries from step to step. B images, K hypotheses each, N cells, V tokens."""

from typing import NamedTuple

from torch import Tensor

Grid = tuple[int, int]  # rows and columns of cells


class Memory(NamedTuple):
    """What it knows of the images. This is fixed while decoding."""

    keys: Tensor  # (B, N, attention size)
    values: Tensor  # (B, N, value size)
    padding: Tensor  # (B, 1, N): 0 on an image's own cells, -inf elsewhere
    counts: Tensor  # (B, 1, V)
    first_hidden: Tensor  # (B, 1, hidden size)
    grid: Grid

    def select(self, images: Tensor | slice) -> "Memory":
        keys, values, padding, counts, first_hidden = (own[images] for own in self[:-1])
        return Memory(keys, values, padding, counts, first_hidden, self.grid)


class State(NamedTuple):
    """What it has done so far. Each step gives a new one."""

    hidden: Tensor  # (B, K, hidden size)
    context: Tensor  # (B, K, value size): the values under the last attention
    attention: Tensor  # (B, K, N): of the last step
    coverage: Tensor  # (B, K, N): the sum of earlier attention
    remaining: Tensor  # (B, K, V): the counts still to be written

    def select(self, *index: Tensor | slice) -> "State":
        """By images, or by images and hypotheses."""
        return State(*(own[index] for own in self))
