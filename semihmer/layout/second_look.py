"""Where the look of the writing leaves a cut in doubt, what the model reads there decides."""

from collections.abc import Callable

import numpy as np

from semihmer.detector.view import SYMBOL
from semihmer.latex.idioms import is_column_sum
from semihmer.latex.parser import parse_tokens
from semihmer.latex.symbol_table import kind_of
from semihmer.layout.finding import Look
from semihmer.layout.passed_over import passed_over
from semihmer.layout.sheets import Piece, Sheet

Reading = Callable[[Piece], list[str]]  # its tokens, or none if they are unlikely to be right

_NARROWEST, _WIDEST = 2.0, 10.0  # in symbol sizes
_LINES_OF_A_SUM = range(2, 6)


def short_statements(sheet: Sheet, look: Look, found: list[Piece], read: Reading) -> list[Piece]:
    """The detector may take as little as x = 4 for a word. A word seldom reads as a relation."""
    rest = passed_over(look, np.array([piece.box for piece in found]))
    widths = (rest[:, 2] - rest[:, 0]) * look.factor / SYMBOL
    short = rest[(widths > _NARROWEST) & (widths < _WIDEST)]
    return [
        piece._replace(chance=0)
        for piece in (sheet.fitted(short) if len(short) else [])
        if piece and "relation" in map(kind_of, read(piece)[1:-1])
    ]


def is_one_sum(sheet: Sheet, lines: list[Piece], read: Reading) -> bool:
    """A column sum looks like a line above a fraction."""
    if len(lines) not in _LINES_OF_A_SUM:
        return False
    left, _, right, _ = (whole := sheet.whole()).box
    row = parse_tokens(read(whole) if right - left < _WIDEST * sheet.size else [])
    return len(row) == 1 and is_column_sum(row[0])
