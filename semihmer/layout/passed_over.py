"""The writing on a page that is in no formula's box."""

import cv2
import numpy as np

from semihmer.detector.view import SYMBOL
from semihmer.layout.finding import Look
from semihmer.layout.marks import Boxes

_LEAST_HEIGHT, _RULE_LENGTH, _WORD_GAP = 0.5, 6, 1.5  # in symbol sizes


def passed_over(look: Look, taken: Boxes) -> Boxes:
    """Regions in the page's units, each of marks near each other. Specks and ruling make none."""
    ink = look.ink()
    length = round(_RULE_LENGTH * SYMBOL) | 1
    for along, across in (((1, length), (3, 1)), ((length, 1), (1, 3))):
        widened = cv2.dilate(ink, np.ones(across, np.uint8))
        ink[cv2.morphologyEx(widened, cv2.MORPH_OPEN, np.ones(along, np.uint8)) > 0] = 0
    for left, top, right, bottom in (taken * look.factor + (-2, -2, 3, 3)).clip(0).astype(int):
        ink[top:bottom, left:right] = 0

    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
    marks = labels.astype(int)
    is_symbol = (stats[:, 3] >= _LEAST_HEIGHT * SYMBOL) & (stats[:, 2] > 2)
    is_symbol[0] = False
    is_mark = is_symbol | (stats[:, 2] >= _LEAST_HEIGHT * SYMBOL)  # a dash joins symbols
    ink &= is_mark[marks]
    near = cv2.dilate(ink, np.ones((3, round(_WORD_GAP * SYMBOL) | 1), np.uint8))
    _, groups, spans, _ = cv2.connectedComponentsWithStats(near)
    regions = []
    for group in np.unique(groups[is_symbol[marks]]).tolist():
        x, y, width, height, _ = spans[group].tolist()
        place = np.s_[y : y + height, x : x + width]
        left, top, width, height = cv2.boundingRect(ink[place] * (groups[place] == group))
        regions.append([x + left, y + top, x + left + width, y + top + height])
    return np.reshape(regions, (-1, 4)) / look.factor
