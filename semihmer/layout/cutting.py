"""A page's lines, each as a page of its own."""

import cv2
import numpy as np
from PIL import Image

from semihmer.documents.pages import Page
from semihmer.layout.lines import split_lines
from semihmer.layout.marks import Boxes, Indices, Marks, marks_of_ink, marks_of_writing
from semihmer.pictures.darkness import Colour
from semihmer.pictures.decoding import colour_of
from semihmer.pictures.writing import Writing, find_writing

Box = tuple[float, float, float, float]  # left, top, right and bottom


def lines_of(page: Page) -> list[Page]:
    """Cut as `predict` cuts it."""
    if isinstance(page, list):
        return [[page[index] for index in line] for line in split_lines(marks_of_ink(page))]
    marks = marks_of_writing(writing := find_writing(colour_of(page)))
    return [Image.fromarray(cut_out(writing, marks, line)) for line in split_lines(marks)]


def cut_out(writing: Writing, marks: Marks, line: Indices) -> Colour:
    """The line with some paper around it, from which the other lines' marks are wiped."""
    margin, (left, top, right, bottom) = writing.size / 2, box_around(marks.boxes[line])
    rows = slice(max(int(top - margin), 0), int(bottom + margin))
    columns = slice(max(int(left - margin), 0), int(right + margin))
    colour = writing.colour[rows, columns].copy()
    foreign = ~np.isin(marks.labels[rows, columns], [0, *(line + 1)])
    wiped = cv2.dilate(foreign.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
    square = np.ones((round(writing.size / 2) | 1,) * 2, np.uint8)
    colour[wiped] = cv2.morphologyEx(colour, cv2.MORPH_CLOSE, square)[wiped]
    return colour


def box_around(boxes: Boxes) -> Box:
    left, top, right, bottom = np.r_[boxes[:, :2].min(0), boxes[:, 2:].max(0)].tolist()
    return left, top, right, bottom
