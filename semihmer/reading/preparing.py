"""A page as the images that a model reads: one for each formula."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from semihmer.errors import InputError
from semihmer.ink.drawing import Image, render, simplified
from semihmer.ink.strokes import normalised
from semihmer.layout.cutting import Layout, layout_of
from semihmer.layout.judges import Judges
from semihmer.layout.sheets import Box, InkSheet, PictureSheet, Piece, Sheet
from semihmer.layout.tilt import steep_tilt
from semihmer.pictures.decoding import colour_of
from semihmer.pictures.seeing import Picture, seen
from semihmer.pictures.writing import Writing, find_writing
from semihmer.reading.inputs import Input
from semihmer.settings.render import RenderSettings


@dataclass(frozen=True)
class PreparedLine:
    image: Image
    box: Box  # in the page's own units
    is_picture: bool = True
    chance: float = 1  # the detector's, that this is a formula


@dataclass(frozen=True)
class PreparedPage:
    lines: list[PreparedLine]
    passed_over: list[Box] = field(default_factory=list)
    number: int = 1


def prepare(
    page: Input,
    settings: RenderSettings,
    judges: Judges,
    one_formula: bool = False,
    read: Callable[[PreparedLine], list[str]] = lambda _: [],
) -> PreparedPage:
    """`read` gives a line's tokens, if they are likely to be right. It settles doubtful cuts."""
    see = partial(seen, settings=settings, tilt_of=partial(steep_tilt, judges=judges))
    sheet: Sheet
    if isinstance(page, list):
        sheet = InkSheet(page)
    else:
        colour = colour_of(page)
        try:
            sheet = PictureSheet(find_writing(colour))
        except InputError:
            if settings.pictures == "grey":
                raise
            frame = (0, 0, colour.shape[1], colour.shape[0])
            return PreparedPage([PreparedLine(see(page).image, frame)])  # tracing judges for itself

    def line(piece: Piece) -> PreparedLine:
        content, box = piece.content, sheet.in_input_units(piece.box)
        if not isinstance(content, Writing):
            image = render(simplified(normalised(content)), settings)
            return PreparedLine(image, box, False, piece.chance)
        # Tracing wants the picture as it came, where the formula is all of it.
        picture: Picture = content.colour
        if not isinstance(page, list) and content is sheet.whole().content:
            picture = page
        return PreparedLine(see(picture, writing=content).image, box, True, piece.chance)

    layout = (
        Layout([sheet.whole()], [])
        if one_formula
        else layout_of(sheet, judges, lambda piece: read(line(piece)))
    )
    return PreparedPage(
        [*map(line, layout.formulas)],
        [*map(sheet.in_input_units, layout.passed_over)],
    )
