"""Where the look of the writing leaves a cut in doubt, what the model reads there decides."""

from collections.abc import Callable

import numpy as np

from semihmer.detector.view import SYMBOL
from semihmer.latex.idioms import is_column_sum
from semihmer.latex.parser import parse_tokens
from semihmer.latex.symbol_table import kind_of
from semihmer.layout.finding import Look
from semihmer.layout.marks import Boxes
from semihmer.layout.passed_over import passed_over
from semihmer.layout.plain import BETWEEN_FORMULAS
from semihmer.layout.sheets import Piece, Sheet

Reading = Callable[[Piece], list[str]]  # its tokens, or none if they are unlikely to be right

_NARROWEST, _WIDEST = 2.0, 10.0  # in symbol sizes
_LINES_OF_A_SUM = range(2, 6)


def short_statements(sheet: Sheet, look: Look, found: list[Piece], read: Reading) -> list[Piece]:
    """The detector may take as little as x = 4 for a word. A word seldom reads as a relation."""
    return _statements(sheet, look, passed_over(look, np.array([own.box for own in found])), read)


def has_statement_apart(sheet: Sheet, look: Look, others: Boxes, read: Reading) -> bool:
    """Whether such a statement, among the `others`, stands a wide gap from a formula in its row.

    The gap is measured from the boxes of `look`, so they should be trimmed to their ink.
    """
    formulas, regions = look.found.boxes, others[:, None]
    gaps = np.maximum(regions[..., :2] - formulas[:, 2:], formulas[:, :2] - regions[..., 2:])
    in_row, is_near = gaps[..., 1] < 0, gaps[..., 0] * look.factor < BETWEEN_FORMULAS * SYMBOL
    return bool(_statements(sheet, look, others[in_row.any(1) & ~(in_row & is_near).any(1)], read))


def is_one_sum(sheet: Sheet, lines: list[Piece], read: Reading) -> bool:
    """A column sum looks like a line above a fraction."""
    if len(lines) not in _LINES_OF_A_SUM:
        return False
    left, _, right, _ = (whole := sheet.whole()).box
    row = parse_tokens(read(whole) if right - left < _WIDEST * sheet.size else [])
    return len(row) == 1 and is_column_sum(row[0])


def _statements(sheet: Sheet, look: Look, regions: Boxes, read: Reading) -> list[Piece]:
    widths = (regions[:, 2] - regions[:, 0]) * look.factor / SYMBOL
    short = regions[(widths > _NARROWEST) & (widths < _WIDEST)]
    return [
        piece._replace(chance=0)
        for piece in (sheet.fitted(short) if len(short) else [])
        if piece and "relation" in map(kind_of, read(piece)[1:-1])
    ]
