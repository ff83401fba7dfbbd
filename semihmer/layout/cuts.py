"""Where a page could be cut between lines, and the strip of it by which each cut is judged."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.layout.marks import Boxes, Indices, Marks

_SLOPES = np.tan(np.radians([0, -2, 2, -4, 4, -7, 7]))
_STRIP_SIZE = 9  # pixels a symbol
_STRIP_HEIGHT = 64
_MAX_STRIP_WIDTH = 512

Strip = NDArray[np.uint8]  # (2, H, W): the marks above the cut, and those below it


@dataclass(frozen=True)
class Bands:
    """Marks that overlap in height, from the top down. A line is one band or several."""

    marks: Marks
    members: list[Indices]
    slope: float
    levelled: Boxes

    def gap(self, cut: int) -> tuple[float, float]:
        """The bottom of band `cut`, and the top of the next."""
        upper, lower = self.members[cut : cut + 2]
        return float(self.levelled[upper, 3].max()), float(self.levelled[lower, 1].min())

    def strip(self, cut: int) -> Strip:
        marks, middle, half = self.marks, sum(self.gap(cut)) / 2, _STRIP_HEIGHT / 2
        step = marks.size / _STRIP_SIZE
        near = (self.levelled[:, 3] > middle - half * step) & (
            self.levelled[:, 1] < middle + half * step
        )
        left = marks.boxes[near, 0].min() - marks.size / 2
        width = min(int((marks.boxes[near, 2].max() - left) / step) + 5, _MAX_STRIP_WIDTH)
        sides = np.full(len(marks.boxes) + 1, 2, np.uint8)
        sides[0], sides[np.concatenate(self.members[: cut + 1]) + 1] = 0, 1
        # Sampled three times as finely, so that no thin line falls between the pixels.
        fine, top = step / 3, middle - half * step + self.slope * left
        placing = np.array([[fine, 0, left], [self.slope * fine, fine, top]])
        flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        seen = cv2.warpAffine(
            sides[marks.labels], placing, (3 * width, 3 * _STRIP_HEIGHT), flags=flags
        )
        layers = ((seen == side).astype(np.uint8) * 255 for side in (1, 2))
        size = width, _STRIP_HEIGHT
        return np.array(
            [cv2.resize(own, size, interpolation=cv2.INTER_AREA) for own in layers], np.uint8
        )


def bands_of(marks: Marks) -> Bands:
    """At the slope at which they are thinnest, if the page is large enough to show one."""
    width, height = (marks.boxes[:, 2:].max(0) - marks.boxes[:, :2].min(0)) / marks.size

    def thickness(bands: Bands) -> float:
        total = sum(np.ptp(bands.levelled[own][:, 1::2]) for own in bands.members)
        return float(total + marks.size * bool(bands.slope))

    slopes = _SLOPES if height > 4 and width > 6 else _SLOPES[:1]
    return min((_at_slope(marks, slope) for slope in slopes.tolist()), key=thickness)


def _at_slope(marks: Marks, slope: float) -> Bands:
    boxes = marks.boxes - marks.boxes[:, ::2].mean(1, keepdims=True) * slope * (0, 1, 0, 1)
    # The tips of two lines may overlap.
    tip = np.minimum((boxes[:, 3] - boxes[:, 1]) / 5, marks.size / 4)
    order = np.argsort(boxes[:, 1] + tip)
    reached = np.maximum.accumulate((boxes[:, 3] - tip)[order])
    starts = np.flatnonzero((boxes[:, 1] + tip)[order][1:] > reached[:-1]) + 1
    return Bands(marks, np.split(order, starts), slope, boxes)
