"""A small network that finds the tilt of a formula whose outline does not show it.

The outline of x^2 rises as that of a tilted x2 does, so the strokes have to tell.
"""

from functools import cache

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from semihmer.ink.drawing import Image
from semihmer.model.judges import convolutions, shipped
from semihmer.pictures.writing import Mask, resized

ANGLES = torch.arange(-30, 31, 3).deg2rad()
LONGEST = 5  # times its height; a longer formula's outline shows its tilt

_HEIGHT, _WIDTH = 64, 128
_SLIGHT = np.radians(7)  # the recogniser reads this much as it is
_SURE = 0.8


class TiltJudge(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.features = convolutions([1, 12, 32, 48, 48, 64, 64])
        self.verdict = nn.Sequential(nn.Linear(128, 96), nn.ReLU(), nn.Linear(96, len(ANGLES)))

    def forward(self, thumbnails: Tensor) -> Tensor:
        """Bytes (B, H, W) to the logits (B, angles)."""
        cells = self.features(thumbnails[:, None] / 255).flatten(2)
        logits: Tensor = self.verdict(torch.cat([cells.amax(2), cells.mean(2)], 1))
        return logits


def thumbnail(mask: Mask) -> Image:
    left, top, width, height = cv2.boundingRect(mask)
    marks = np.pad(mask[top : top + height, left : left + width], 1) * np.uint8(255)
    small = resized(marks, min(_HEIGHT / marks.shape[0], _WIDTH / marks.shape[1]))
    spare = _HEIGHT - small.shape[0], _WIDTH - small.shape[1]
    return np.pad(small, [(own // 2, own - own // 2) for own in spare])


@torch.no_grad()
def steep_tilt(mask: Mask) -> float:
    """The angle in radians, clockwise. 0 unless it is surely more than slight."""
    _, _, width, height = cv2.boundingRect(mask)
    if width >= LONGEST * height:
        return 0.0
    chances = _shipped()(torch.from_numpy(thumbnail(mask))[None])[0].softmax(0)
    for side in (ANGLES > _SLIGHT, ANGLES < -_SLIGHT):
        if (chance := chances[side].sum()) > _SURE:
            return float(chances[side] @ ANGLES[side] / chance)
    return 0.0


@cache
def _shipped() -> nn.Module:
    return shipped(TiltJudge(), "tilt")
