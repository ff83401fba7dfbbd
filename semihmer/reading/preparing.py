"""A page as the images that a model reads: one for each line."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from semihmer.errors import InputError
from semihmer.ink.drawing import Image, render, simplified
from semihmer.ink.strokes import Strokes, bounds, normalised
from semihmer.layout.cutting import Box, box_around, cut_out
from semihmer.layout.judges import Judges
from semihmer.layout.lines import split_lines
from semihmer.layout.marks import Indices, Marks, marks_of_ink, marks_of_writing
from semihmer.layout.tilt import steep_tilt
from semihmer.pictures.decoding import colour_of
from semihmer.pictures.seeing import Picture, seen
from semihmer.pictures.writing import find_writing
from semihmer.reading.inputs import Input
from semihmer.settings.render import RenderSettings

_Split = Callable[[Marks], list[Indices]]


@dataclass(frozen=True)
class PreparedLine:
    image: Image
    box: Box  # in the page's own units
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
            box_around(np.hstack(bounds(own))[None]),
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
                    see(cut_out(writing, marks, line)).image,
                    box_around(marks.boxes[line] / writing.scale),
                )
                for line in lines
            ]
    return [
        PreparedLine(see(picture, writing=writing).image, box_around(marks.boxes / writing.scale))
    ]
