"""Labelled pages as the detector sees them, and the words and formulas that can be cut from one."""

import base64
from typing import NamedTuple

import cv2
import numpy as np

from semihmer.data.records import Record
from semihmer.detector.view import LINE, MAX_PIXELS, SYMBOL, Boxes, better_factor, view_of
from semihmer.ink.drawing import Image
from semihmer.pictures.decoding import colour_of, frames
from semihmer.pictures.writing import find_writing

_INK = 130  # of 255


class Page(NamedTuple):
    view: Image
    boxes: Boxes


def page_of(record: Record) -> Page:
    (picture,) = frames(base64.b64decode(record["picture"]))
    if isinstance(picture, Exception):
        raise picture
    writing = find_writing(colour_of(picture))
    boxes = np.reshape(record["boxes"], (-1, 4)) * writing.scale
    factor = better_factor(SYMBOL / writing.size, boxes)
    factor = min(factor, (MAX_PIXELS / writing.mask.size) ** 0.5)
    return Page(view_of(writing.colour, factor), boxes * factor)


def formulas_of(page: Page) -> list[Image]:
    pieces = (page.view[t:b, left:r] for left, t, r, b in page.boxes.clip(0).round().astype(int))
    return [piece for piece in pieces if min(piece.shape) > 4]


def words_of(page: Page) -> list[Image]:
    """Runs of ink, about a line high, that keep clear of every formula."""
    joined = cv2.dilate((page.view > _INK).astype(np.uint8), np.ones((3, 7), np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
    taken = {0}
    for left, top, right, bottom in page.boxes.clip(0).astype(int):
        taken.update(np.unique(labels[top:bottom, left:right]).tolist())
    words = []
    for label, (x, y, width, height, _) in enumerate(stats.tolist()):
        if label not in taken and 0.4 < height / LINE < 1.6 and 1.2 < width / LINE < 9:
            place = np.s_[y : y + height, x : x + width]
            words.append(page.view[place] * (labels[place] == label))
    return words
