"""Boxes as the maps that the detector gives, and back.

Each cell says whether it lies in the core of a box, which is the band along its middle, and how far
it is from that box's top and bottom. The cores of crowded lines stay apart where their boxes touch.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.detector.view import LINE, Boxes

Maps = NDArray[np.float32]  # (3, rows, columns): the core's chance, then the two distances

STRIDE = 4  # pixels a cell
MULTIPLE = 32  # of which a view's height and width must be

_CORE = 0.4  # of a box's height
_INSET = 2.0  # pixels at each end of a core, which keep neighbours apart
_FAINT, _SURE = 0.25, 0.5  # a core reaches as far as the first chance, and must touch the second
_FRINGE = 0.35  # every core fades out, so cells below this say nothing of how sure it is


class Found(NamedTuple):
    boxes: Boxes
    chances: NDArray[np.floating]  # of each core, on average


def maps_of(boxes: Boxes, shape: tuple[int, int]) -> Maps:
    """For a view of that shape. Distances are logarithms, in line heights."""
    ys, xs = (_centres(length // STRIDE) for length in shape)
    maps = np.zeros((3, len(ys), len(xs)), np.float32)
    for left, top, right, bottom in boxes.tolist():
        reach = max(_CORE * (bottom - top), STRIDE + 1) / 2
        rows = slice(*np.searchsorted(ys, (top + bottom) / 2 + np.array([-reach, reach])))
        columns = slice(*np.searchsorted(xs, [left + _INSET, right - _INSET]))
        distances = np.maximum([ys[rows] - top, bottom - ys[rows]], 1)
        maps[0, rows, columns] = 1
        maps[1:, rows, columns] = np.log(distances / LINE)[..., None]
    return maps


def boxes_in(maps: Maps) -> Found:
    """In the view's pixels."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(
        (maps[0] > _FAINT).astype(np.uint8), connectivity=4
    )
    boxes, chances = [], []
    for label, (x, y, width, height, _) in enumerate(stats[1:].tolist(), 1):
        rows, columns = np.nonzero(labels[y : y + height, x : x + width] == label)
        chance, up, down = maps[:, rows + y, columns + x]
        if chance.max() >= _SURE:
            ys = (rows + y + 0.5) * STRIDE
            top = np.average(ys - LINE * np.exp(up), weights=chance)
            bottom = np.average(ys + LINE * np.exp(down), weights=chance)
            boxes.append([x * STRIDE - _INSET, top, (x + width) * STRIDE + _INSET, bottom])
            chances.append(np.average(chance, weights=chance * (chance > _FRINGE)))
    return Found(np.reshape(boxes, (-1, 4)).astype(float), np.array(chances, float))


def _centres(cells: int) -> NDArray[np.floating]:
    return (np.arange(cells) + 0.5) * STRIDE
