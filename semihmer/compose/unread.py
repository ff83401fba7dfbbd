"""What is on the page but not in the label: wide spaces, and slips that the writer struck out."""

from random import Random

import numpy as np

from semihmer.compose.doodles import unsteady
from semihmer.compose.geometry import Box
from semihmer.ink.strokes import Strokes
from semihmer.latex.symbol_table import kind_of
from semihmer.latex.tree import Node, Row, Written, all_nodes, copied, written

SPACE = "<space>"
STRUCK = "<struck>"  # its only cell holds the slip, which `written` leaves out

_LONGEST_SLIP = 4  # nodes
_STARTS = ("digit", "letter")


def legible(row: Row) -> list[Written]:
    return [(token, node) for token, node in written(row) if token not in (SPACE, STRUCK)]


def with_slip(row: Row, rng: Random) -> Row:
    """A few symbols are written wrongly and struck out, and then written again."""
    starts = [
        place
        for place, node in enumerate(row)
        if kind_of(node.token) in _STARTS and not (place and row[place - 1].token.isalnum())
    ]
    if not starts:
        return row
    start = rng.choice(starts)
    slip = copied(row[start : start + rng.randint(1, _LONGEST_SLIP)])
    if any(node.arguments or node.cells for node in slip):
        slip = slip[:1]
    digits = sorted({node.token for node in all_nodes(row) if node.token.isdigit()})
    for node in slip:
        if node.token.isdigit():
            node.token = rng.choice(digits)
    return [*row[:start], Node(STRUCK, cells=[[slip]]), *row[start:]]


def strike(box: Box, symbols: int, rng: Random) -> Strokes:
    """The strokes that cancel what is in the box."""
    # One line through one symbol could as well be a crossed 7, z or 0.
    # Through several it is the usual way, and the hardest to tell from ruling.
    ways = [_cross, _scribble, _slashes] + [*[_level_line] * 6, _slope] * (symbols > 1)
    half = np.array([box.width / 2 + rng.uniform(0, 0.25), max(box.height, 0.7) / 2])
    centre = np.array([box.centre, box.middle])
    return [unsteady(stroke * half + centre, rng) for stroke in rng.choice(ways)(rng)]


def _level_line(rng: Random) -> Strokes:
    count = rng.choice([1, 1, 2])
    return [np.array([(x, rng.gauss(0, 0.2)) for x in (-1, 1)]) for _ in range(count)]


def _slope(rng: Random) -> Strokes:
    rise = rng.choice([1, 1, -1]) * rng.uniform(0.5, 1.2)
    return [np.array([(-1, rise), (1, -rise)])]


def _cross(rng: Random) -> Strokes:
    return [np.array([(-1, y), (1, -y)]) * rng.uniform(1, 1.3) for y in (1, -1)]


def _slashes(rng: Random) -> Strokes:
    places = np.linspace(-0.6, 0.6, rng.randint(2, 4))
    return [np.array([(x - 0.6, 1.1), (x + 0.6, -1.1)]) for x in places]


def _scribble(rng: Random) -> Strokes:
    count = rng.randint(5, 14)
    swings = [(-1) ** turn * rng.uniform(0.6, 1.1) for turn in range(count)]
    zigzag = np.c_[np.linspace(-1, 1, count) + np.multiply(swings, rng.gauss(0, 0.15)), swings]
    return [zigzag if rng.random() < 0.7 else zigzag[:, ::-1] * (1, 0.7)]
