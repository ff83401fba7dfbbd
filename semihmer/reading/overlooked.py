"""Writing that no token of a reading accounts for, as where a second formula was dropped."""

from collections.abc import Sequence

import cv2
import numpy as np

from semihmer.ink.drawing import Image

_INK = 100  # of 255
_LEAST_HEIGHT, _MOST_WIDTH = 0.4, 3.0  # in symbol sizes; other marks are specks or ruling
_LEAST_MARKS = 2  # one alone is mostly a neighbour's stroke in a photo


def has_overlooked_writing(
    image: Image, looked_at: Sequence[tuple[float, float]], symbol_size: float
) -> bool:
    """Whether several marks lie over a symbol's size away from where any token was read."""
    stats = cv2.connectedComponentsWithStats((image > _INK).astype(np.uint8))[2][1:]
    widths, heights = stats[:, 2] / symbol_size, stats[:, 3] / symbol_size
    marks = stats[(heights > _LEAST_HEIGHT) & (widths < _MOST_WIDTH), None]
    places, corners = np.reshape(looked_at, (-1, 2)), marks[..., :2]
    gaps = np.maximum(corners - places, places - corners - marks[..., 2:4]).clip(0)
    is_far = (np.linalg.norm(gaps, axis=-1) > symbol_size).all(1)
    return bool(is_far.sum() >= _LEAST_MARKS)
