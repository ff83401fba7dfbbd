"""Accents and matrices made from annotated ink, each paired with the same symbols without them.

It shares nothing with the composer, whose layouts the model has learnt.
"""

import string
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from semihmer.ink.strokes import Points, Strokes, bounds, normalised

Links = list[list[int]]  # each token's strokes

# In a box of unit width that stands on y = 0; heights are in symbol sizes.
_MARKS: dict[str, list[list[tuple[float, float]]]] = {
    r"\bar": [[(0, 0), (0.5, -0.04), (1, -0.03)]],
    r"\hat": [[(0.1, 0), (0.5, -0.35), (0.9, 0)]],
    r"\vec": [[(0, -0.15), (1.1, -0.17)], [(0.85, -0.33), (1.1, -0.17), (0.85, 0)]],
}
_LETTERS = frozenset(string.ascii_letters)
_ENTRIES = frozenset(string.digits + string.ascii_lowercase)
# In symbol sizes:
_LIFT = 0.25  # of an accent over its letter
_HEADROOM = 0.8  # that a letter needs for one
_LEAST_MARK = 0.6
_SYMBOL_GAP = 0.25
_COLUMN_GAP = 0.9
_ROW_GAP = 0.6


@dataclass(frozen=True)
class Written:
    strokes: Strokes
    tokens: list[str]


Pair = tuple[Written, Written]  # without the notation, and with it


def _outside_groups(formula: Written, links: Links, wanted: frozenset[str]) -> list[int]:
    """The places of such tokens that have ink of their own, and are in no script or fraction."""
    depths = np.cumsum([(token == "{") - (token == "}") for token in formula.tokens])
    places = enumerate(formula.tokens)
    return [
        place for place, token in places if token in wanted and links[place] and not depths[place]
    ]


def accented(formula: Written, links: Links, accent: str) -> Pair | None:
    """Over the first letter that has room for it."""
    points = np.concatenate(formula.strokes)
    for place in _outside_groups(formula, links, _LETTERS):
        (left, top), (right, _) = bounds([formula.strokes[index] for index in links[place]])
        width, tokens = max(right - left, _LEAST_MARK), formula.tokens
        corner = np.array([(left + right - width) / 2, top])
        x, y = (points - corner).T
        if ((x > 0) & (x < 1.1 * width) & (y < 0) & (y > -_HEADROOM)).any():
            continue
        mark = [np.array(stroke) * (width, 1) + corner - (0, _LIFT) for stroke in _MARKS[accent]]
        tokens = [*tokens[:place], accent, "{", tokens[place], "}", *tokens[place + 1 :]]
        return formula, Written(normalised([*formula.strokes, *mark]), tokens)
    return None


def _centred(symbol: Strokes, centre: Points) -> Strokes:
    return [stroke - np.mean(bounds(symbol), axis=0) + centre for stroke in symbol]


def _in_parentheses(strokes: Strokes) -> Strokes:
    (left, top), (right, bottom) = bounds(strokes)
    along = np.linspace(0, 1, 12)
    ys = top - 0.2 + along * (bottom - top + 0.4)
    out = 0.25 + 0.12 * (bottom - top) * np.sin(np.pi * along)
    return normalised([np.c_[left - out, ys], *strokes, np.c_[right + out, ys]])


def in_matrix(formula: Written, links: Links) -> Pair | None:
    """The first four digits or small letters, in one row and in two."""
    if len(places := _outside_groups(formula, links, _ENTRIES)[:4]) < 4:
        return None
    symbols = [[formula.strokes[index] for index in links[place]] for place in places]
    sizes = np.array([np.ptp(np.concatenate(symbol), axis=0) for symbol in symbols])
    in_row = np.c_[np.cumsum(sizes[:, 0] + _SYMBOL_GAP) - sizes[:, 0] / 2, np.zeros(4)]
    pitch = sizes.max(0) + np.array([_COLUMN_GAP, _ROW_GAP])
    in_cells = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * pitch
    row, cells = (
        _in_parentheses([stroke for own in map(_centred, symbols, centres) for stroke in own])
        for centres in (in_row, in_cells)
    )
    a, b, c, d = (formula.tokens[place] for place in places)
    matrix = ["(", r"\begin{matrix}", a, "&", b, r"\\", c, "&", d, r"\end{matrix}", ")"]
    return Written(row, ["(", a, b, c, d, ")"]), Written(cells, matrix)


NOTATIONS: dict[str, Callable[[Written, Links], Pair | None]] = {
    **{accent: partial(accented, accent=accent) for accent in _MARKS},
    "matrix": in_matrix,
}
