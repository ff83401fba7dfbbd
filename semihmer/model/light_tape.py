"""The buffers that the light recurrence's loops fill. T steps, B images, H hidden, C channels,
N cells, and Q = 3H + C + TAPS: the next step's gates, the probe and the kernel.
"""

from typing import Any, NamedTuple


class Tape(NamedTuple):
    """Tensors, or their arrays. Where there are T + 1 rows, row 0 is the start."""

    from_context: Any  # (C, 3H)
    from_hidden: Any  # (H, Q)
    values: Any  # (B, N, C)
    hidden: Any  # (T + 1, B, H)
    context: Any  # (T + 1, B, C)
    asked: Any  # (T + 1, B, Q)
    gates: Any  # (T, B, 3H): the tokens' share, and after the loop reset, update and new
    attention: Any  # (T, B, N)


class Gradients(NamedTuple):
    """Of the tape's buffers, in their shapes, and the weights transposed."""

    to_context: Any
    to_hidden: Any
    hidden: Any  # at first, just what came from outside
    attention: Any
    context: Any
    asked: Any
    gates: Any
    scores: Any  # of attention before its softmax
