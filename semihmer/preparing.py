"""A page as the images that a model reads: one for each line."""

from contextlib import suppress
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image as Pillow

from semihmer.errors import InputError
from semihmer.ink.drawing import Image, render, simplified
from semihmer.ink.strokes import Strokes, bounds, normalised
from semihmer.inputs import Input
from semihmer.lines.judge import split_lines
from semihmer.lines.marks import Boxes, Indices, Marks, marks_of_ink, marks_of_writing
from semihmer.pictures.darkness import Colour
from semihmer.pictures.decoding import colour_of, grey_of
from semihmer.pictures.grey import grey_image
from semihmer.pictures.writing import Writing, find_writing
from semihmer.settings.render import RenderSettings
from semihmer.tilt.judge import steep_tilt

Box = tuple[float, float, float, float]  # left, top, right and bottom, in the page's own units
Picture = Pillow.Image | NDArray[np.generic]


@dataclass(frozen=True)
class PreparedLine:
    image: Image
    box: Box
    is_picture: bool = True


def prepare(page: Input, settings: RenderSettings) -> list[PreparedLine]:
    return _of_ink(page, settings) if isinstance(page, list) else _of_picture(page, settings)


def _of_ink(strokes: Strokes, settings: RenderSettings) -> list[PreparedLine]:
    lines = ([strokes[index] for index in line] for line in split_lines(marks_of_ink(strokes)))
    return [
        PreparedLine(
            render(simplified(normalised(own)), settings),
            _around(np.hstack(bounds(own))[None]),
            is_picture=False,
        )
        for own in lines
    ]


def _of_picture(picture: Picture, settings: RenderSettings) -> list[PreparedLine]:
    colour = colour_of(picture)
    try:
        writing = find_writing(colour)
    except InputError:
        if settings.pictures == "grey":
            raise
        frame = (0, 0, colour.shape[1], colour.shape[0])
        return [PreparedLine(_seen(picture, settings), frame)]  # tracing judges for itself
    marks = marks_of_writing(writing)
    if len(lines := split_lines(marks)) > 1:
        with suppress(InputError):  # a line that is blank on its own was only a smudge
            return [
                PreparedLine(
                    _seen(_cut_out(writing, marks, line), settings),
                    _around(marks.boxes[line] / writing.scale),
                )
                for line in lines
            ]
    return [PreparedLine(_seen(picture, settings, writing), _around(marks.boxes / writing.scale))]


def _seen(picture: Picture, settings: RenderSettings, writing: Writing | None = None) -> Image:
    if settings.pictures == "grey":
        writing = writing or find_writing(colour_of(picture))
        return grey_image(writing, settings, tilt=steep_tilt(writing.mask))
    from semihmer.pictures.tracing import trace  # slow to import

    return render(simplified(trace(grey_of(picture))), settings)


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
