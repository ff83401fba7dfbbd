"""What a decoder knows of a batch. B images, K hypotheses each, N cells, V tokens."""

from typing import NamedTuple

from torch import Tensor

Grid = tuple[int, int]


class Memory(NamedTuple):
    """Fixed while decoding."""

    keys: Tensor  # (B, N, attention)
    values: Tensor  # (B, N, channels)
    padding: Tensor  # (B, 1, N): 0 on an image's own cells, -inf elsewhere
    counts: Tensor  # (B, 1, V)
    first_hidden: Tensor  # (B, 1, hidden)
    kernel: Tensor  # the attention's weights, composed once for all steps
    grid: Grid

    def select(self, rows: Tensor | slice) -> "Memory":
        keys, values, padding, counts, first_hidden = (tensor[rows] for tensor in self[:5])
        return Memory(keys, values, padding, counts, first_hidden, self.kernel, self.grid)


class State(NamedTuple):
    """Changed by each step. All are (B, K, ...)."""

    hidden: Tensor
    context: Tensor
    coverage: Tensor  # attention summed over the steps before the last
    attention: Tensor  # of the last step
    remaining: Tensor  # the counts still to be written
