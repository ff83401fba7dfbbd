"""The tilt of a formula whose outline does not show it.

The outline of x^2 rises as that of a tilted x2 does, so a judge looks at the strokes.
"""

import cv2
import numpy as np

from semihmer.ink.drawing import Image
from semihmer.layout.judges import Judges, shipped_judges
from semihmer.pictures.writing import Mask, resized

ANGLES = np.radians(np.arange(-30, 31, 3))
LONGEST = 5  # times its height; a longer formula's outline shows its tilt

_HEIGHT, _WIDTH = 64, 128
_SLIGHT = np.radians(7)  # the recogniser reads this much as it is
_SURE = 0.8
# The judge learnt from all angles equally, but most pictures are about level.
_PRIOR = np.where(np.abs(ANGLES) < _SLIGHT, 4.0, 1.0)


def thumbnail(mask: Mask) -> Image:
    left, top, width, height = cv2.boundingRect(mask)
    marks = np.pad(mask[top : top + height, left : left + width], 1) * np.uint8(255)
    small = resized(marks, min(_HEIGHT / marks.shape[0], _WIDTH / marks.shape[1]))
    spare = _HEIGHT - small.shape[0], _WIDTH - small.shape[1]
    return np.pad(small, [(own // 2, own - own // 2) for own in spare])


def steep_tilt(mask: Mask, judges: Judges | None = None) -> float:
    """The angle in radians, clockwise. 0 unless it is surely more than slight."""
    _, _, width, height = cv2.boundingRect(mask)
    if width >= LONGEST * height:
        return 0.0
    chances = _PRIOR * (judges or shipped_judges()).tilt_chances(thumbnail(mask))
    chances /= chances.sum()
    for side in (ANGLES > _SLIGHT, ANGLES < -_SLIGHT):
        if (chance := chances[side].sum()) > _SURE:
            return float(chances[side] @ ANGLES[side] / chance)
    return 0.0
