"""A page as the images that a model reads: one for each line."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from semihmer.errors import InputError
from semihmer.ink.drawing import Image, render, simplified
from semihmer.ink.strokes import Strokes, bounds, normalised
from semihmer.layout.judges import Judges
from semihmer.layout.lines import split_lines
from semihmer.layout.marks import Boxes, Indices, Marks, marks_of_ink, marks_of_writing
from semihmer.layout.tilt import steep_tilt
from semihmer.pictures.darkness import Colour
from semihmer.pictures.decoding import colour_of
from semihmer.pictures.seeing import Picture, seen
from semihmer.pictures.writing import Writing, find_writing
from semihmer.reading.inputs import Input
from semihmer.settings.render import RenderSettings

Box = tuple[float, float, float, float]  # left, top, right and bottom, in the page's own units
_Split = Callable[[Marks], list[Indices]]


@dataclass(frozen=True)
class PreparedLine:
    image: Image
    box: Box
    is_picture: bool = True


def prepare(
    page: Input, settings: RenderSettings, judges: Judges | None = None, one_formula: bool = False
) -> list[PreparedLine]:
    def split(marks: Marks) -> list[Indices]:
        return [np.arange(len(marks.boxes))] if one_formula else split_lines(marks, judges)

    if isinstance(page, list):
        return _of_ink(page, settings, split)
    return _of_picture(page, settings, split, judges)


def _of_ink(strokes: Strokes, settings: RenderSettings, split: _Split) -> list[PreparedLine]:
    lines = ([strokes[index] for index in line] for line in split(marks_of_ink(strokes)))
    return [
        PreparedLine(
            render(simplified(normalised(own)), settings),
            _around(np.hstack(bounds(own))[None]),
            is_picture=False,
        )
        for own in lines
    ]


def _of_picture(
    picture: Picture, settings: RenderSettings, split: _Split, judges: Judges | None
) -> list[PreparedLine]:
    see = partial(seen, settings=settings, tilt_of=partial(steep_tilt, judges=judges))
    colour = colour_of(picture)
    try:
        writing = find_writing(colour)
    except InputError:
        if settings.pictures == "grey":
            raise
        frame = (0, 0, colour.shape[1], colour.shape[0])
        return [PreparedLine(see(picture).image, frame)]  # tracing judges for itself
    marks = marks_of_writing(writing)
    if len(lines := split(marks)) > 1:
        with suppress(InputError):  # a line that is blank on its own was only a smudge
            return [
                PreparedLine(
                    see(_cut_out(writing, marks, line)).image,
                    _around(marks.boxes[line] / writing.scale),
                )
                for line in lines
            ]
    return [PreparedLine(see(picture, writing=writing).image, _around(marks.boxes / writing.scale))]


def _cut_out(writing: Writing, marks: Marks, line: Indices) -> Colour:
    """The line with some paper around it, from which the other lines' marks are wiped."""
    margin, (left, top, right, bottom) = writing.size / 2, _around(marks.boxes[line])
    rows = slice(max(int(top - margin), 0), int(bottom + margin))
    columns = slice(max(int(left - margin), 0), int(right + margin))
    colour = writing.colour[rows, columns].copy()
    foreign = ~np.isin(marks.labels[rows, columns], [0, *(line + 1)])
    wiped = cv2.dilate(foreign.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
    square = np.ones((round(writing.size / 2) | 1,) * 2, np.uint8)
    colour[wiped] = cv2.morphologyEx(colour, cv2.MORPH_CLOSE, square)[wiped]
    return colour


def _around(boxes: Boxes) -> Box:
    left, top, right, bottom = np.r_[boxes[:, :2].min(0), boxes[:, 2:].max(0)].tolist()
    return left, top, right, bottom
