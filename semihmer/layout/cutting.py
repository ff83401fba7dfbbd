"""A page's formulas in reading order, each on its own, and the writing that is in none of them."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from PIL import Image

from semihmer.detector.view import SYMBOL
from semihmer.documents.pages import Page
from semihmer.errors import InputError
from semihmer.layout.finding import Look, look_at
from semihmer.layout.judges import Judges, shipped_judges
from semihmer.layout.lines import split_lines
from semihmer.layout.order import reading_order
from semihmer.layout.passed_over import passed_over
from semihmer.layout.plain import are_plain
from semihmer.layout.second_look import Reading, has_statement_apart, is_one_sum, short_statements
from semihmer.layout.sheets import Box, InkSheet, PictureSheet, Piece, Sheet
from semihmer.pictures.decoding import colour_of
from semihmer.pictures.writing import Writing, find_writing

_MUCH_OTHER_WRITING = 8  # regions


class Layout(NamedTuple):
    """Boxes are in the sheet's units."""

    formulas: list[Piece]
    passed_over: list[Box]


def layout_of(sheet: Sheet, judges: Judges, read: Reading = lambda _: []) -> Layout:
    look = look_at(sheet.view, sheet.size, sheet.area, judges)
    formulas = _formulas(sheet, look, judges, _once_per_box(read))
    return _arranged(look, [sheet.whole()] if is_one_sum(sheet, formulas, read) else formulas)


def formulas_on(page: Page) -> list[Page]:
    """Cut as `predict` cuts it, by the shipped detector."""
    sheet = (
        InkSheet(page) if isinstance(page, list) else PictureSheet(find_writing(colour_of(page)))
    )
    contents = (piece.content for piece in layout_of(sheet, shipped_judges()).formulas)
    return [Image.fromarray(own.colour) if isinstance(own, Writing) else own for own in contents]


def _once_per_box(read: Reading) -> Reading:
    readings: dict[Box, list[str]] = {}

    def remembered(piece: Piece) -> list[str]:
        if piece.box not in readings:
            readings[piece.box] = read(piece)
        return readings[piece.box]

    return remembered


def _formulas(sheet: Sheet, look: Look, judges: Judges, read: Reading) -> list[Piece]:
    if len(boxes := look.found.boxes) == 0:
        return _lines(sheet, judges)
    others, size = passed_over(look, boxes), SYMBOL / look.factor
    if len(others) < _MUCH_OTHER_WRITING:
        lines, trimmed = _lines(sheet, judges), look.trimmed()
        is_plain = are_plain(np.array([line.box for line in lines]), trimmed, others, size)
        if is_plain and not has_statement_apart(sheet, look._replace(found=trimmed), others, read):
            return lines
    fitted = zip(sheet.fitted(boxes), look.found.chances.tolist(), strict=True)
    found = [piece._replace(chance=chance) for piece, chance in fitted if piece]
    if found and len(others) < _MUCH_OTHER_WRITING:  # among prose, reading it all takes too long
        found += short_statements(sheet, look, found, read)
    return found or _lines(sheet, judges)


def _lines(sheet: Sheet, judges: Judges) -> list[Piece]:
    if len(lines := split_lines(sheet.marks, judges)) > 1:
        with suppress(InputError):  # a line that is blank on its own was only a smudge
            return [*map(sheet.line, lines)]
    return [sheet.whole()]


def _arranged(look: Look, formulas: list[Piece]) -> Layout:
    taken = np.array([piece.box for piece in formulas])
    # The passed-over writing counts, or gaps among the formulas in prose would pass for columns.
    order = reading_order(boxes := np.r_[taken, passed_over(look, taken)])
    return Layout(
        [formulas[index] for index in order if index < len(formulas)],
        [tuple(boxes[index].tolist()) for index in order if index >= len(formulas)],
    )
