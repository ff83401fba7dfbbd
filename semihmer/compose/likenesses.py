"""Symbols made of others, for tokens of which there is little real ink or none."""

from typing import NamedTuple

import numpy as np

from semihmer.compose.geometry import Box
from semihmer.compose.stretching import fitted
from semihmer.ink.strokes import Strokes

_TURNS = {
    "same": [[1, 0], [0, 1]],
    "mirrored": [[-1, 0], [0, 1]],
    "upended": [[1, 0], [0, -1]],
    "turned": [[-1, 0], [0, -1]],
    "clockwise": [[0, 1], [-1, 0]],
    "anticlockwise": [[0, -1], [1, 0]],
}


class Part(NamedTuple):
    token: str
    box: Box
    turn: str = "same"

    def made_from(self, strokes: Strokes) -> Strokes:
        return fitted([stroke @ np.array(_TURNS[self.turn]) for stroke in strokes], self.box)


def _dots(*places: tuple[float, float]) -> list[Part]:
    return [Part(".", Box(x, y - 0.04, x + 0.08, y + 0.04)) for x, y in places]


def _dash(y: float, width: float = 0.8) -> Part:
    return Part("-", Box(0, y - 0.04, width, y + 0.04))


def _upright(x: float, top: float = -0.55, bottom: float = 0.55) -> Part:
    return Part("-", Box(x, top, x + 0.1, bottom), "clockwise")


_CAPITAL, _SMALL = Box(0, -0.6, 0.9, 0.5), Box(0, -0.15, 0.55, 0.5)
_SIGN, _BRACKET = Box(0, -0.3, 0.75, 0.4), Box(0, -0.7, 0.4, 0.75)
_ARROW, _UPRIGHT_ARROW = Box(0, -0.2, 1.3, 0.3), Box(0, -0.55, 0.45, 0.55)

LIKENESSES: dict[str, list[Part]] = {
    **{letter: [Part(letter.lower(), _CAPITAL)] for letter in "CSUVWXZ"},
    "O": [Part("0", _CAPITAL)],
    "o": [Part("0", _SMALL)],
    "P": [Part("p", Box(0, -0.6, 0.65, 0.55))],
    "J": [Part("L", Box(0, -0.55, 0.45, 0.55), "mirrored"), Part("-", Box(0.05, -0.6, 0.85, -0.5))],
    "K": [_upright(0), Part("<", Box(0.1, -0.55, 0.75, 0.55))],
    "D": [_upright(0.1), Part("c", Box(0, -0.55, 0.8, 0.55), "mirrored")],
    "Q": [Part("0", _CAPITAL), Part("/", Box(0.5, 0.15, 0.95, 0.65), "mirrored")],
    r"\Pi": [Part(r"\pi", _CAPITAL)],
    r"\prod": [Part(r"\pi", Box(0, -0.85, 1.4, 0.85))],
    r"\Sigma": [Part(r"\sum", _CAPITAL)],
    r"\forall": [Part("A", _CAPITAL, "upended")],
    r"\exists": [Part("E", Box(0, -0.55, 0.7, 0.5), "mirrored")],
    r"\nabla": [Part(r"\Delta", _CAPITAL, "upended")],
    r"\in": [Part("c", _SIGN), _dash(0.05, 0.7)],
    r"\subset": [Part("c", _SIGN)],
    r"\supset": [Part("c", _SIGN, "mirrored")],
    r"\cup": [Part("c", _SIGN, "anticlockwise")],
    r"\cap": [Part("c", _SIGN, "clockwise")],
    r"\circ": [Part("0", Box(0, -0.2, 0.45, 0.3))],
    "<": [Part(">", _SIGN, "mirrored")],
    ">": [Part("<", _SIGN, "mirrored")],
    r"\wedge": [Part("<", _SIGN, "clockwise")],
    r"\vee": [Part("<", _SIGN, "anticlockwise")],
    r"\langle": [Part("<", _BRACKET)],
    r"\rangle": [Part("<", _BRACKET, "mirrored")],
    r"\{": [Part(r"\}", Box(0, -0.75, 0.55, 0.8), "mirrored")],
    r"\}": [Part(r"\{", Box(0, -0.75, 0.55, 0.8), "mirrored")],
    r"\mp": [Part(r"\pm", Box(0, -0.45, 0.75, 0.5), "upended")],
    r"\backslash": [Part("/", Box(0, -0.6, 0.55, 0.6), "mirrored")],
    r"\leftarrow": [Part(r"\rightarrow", _ARROW, "mirrored")],
    r"\uparrow": [Part(r"\rightarrow", _UPRIGHT_ARROW, "anticlockwise")],
    r"\downarrow": [Part(r"\rightarrow", _UPRIGHT_ARROW, "clockwise")],
    "|": [_upright(0, -0.7, 0.7)],
    r"\parallel": [_upright(0, -0.65, 0.65), _upright(0.3, -0.65, 0.65)],
    r"\perp": [_upright(0.35, -0.45, 0.45), _dash(0.45)],
    r"\square": [_upright(0, -0.4, 0.45), _dash(-0.4), _upright(0.72, -0.4, 0.45), _dash(0.45)],
    r"\equiv": [_dash(-0.25), _dash(0.05), _dash(0.35)],
    ".": [Part(r"\cdot", Box(0, 0.4, 0.08, 0.48))],
    r"\cdot": _dots((0, 0.05)),
    ":": _dots((0, -0.15), (0, 0.35)),
    ";": [*_dots((0.1, -0.1)), Part(",", Box(0, 0.3, 0.2, 0.75))],
    r"\ldots": _dots((0, 0.45), (0.4, 0.45), (0.8, 0.45)),
    r"\cdots": _dots((0, 0.05), (0.4, 0.05), (0.8, 0.05)),
    r"\vdots": _dots((0, -0.4), (0, 0), (0, 0.4)),
    r"\ddots": _dots((0, -0.35), (0.35, 0), (0.7, 0.35)),
    r"\therefore": _dots((0.3, -0.2), (0, 0.35), (0.6, 0.35)),
    r"\because": _dots((0, -0.2), (0.6, -0.2), (0.3, 0.35)),
    r"\frac": [_dash(0)],
}

# The marks of accents, and frames. Layout stretches them.
_FLAT = Box(0, 0, 0.7, 0.3)
MARKS: dict[str, list[Part]] = {
    **{token: [_dash(0)] for token in (r"\bar", r"\overline", r"\underline")},
    **{token: [Part("<", _FLAT, "clockwise")] for token in (r"\hat", r"\widehat")},
    **{
        token: [Part("s", _FLAT._replace(bottom=0.22), "anticlockwise")]
        for token in (r"\tilde", r"\widetilde")
    },
    **{token: [Part(r"\rightarrow", _FLAT)] for token in (r"\vec", r"\overrightarrow")},
    r"\xrightarrow": [Part(r"\rightarrow", _FLAT)],
    r"\xlongequal": [Part("=", _FLAT)],
    r"\check": [Part("<", _FLAT, "anticlockwise")],
    r"\breve": [Part("(", _FLAT, "anticlockwise")],
    r"\dot": _dots((0, 0)),
    r"\ddot": _dots((0, 0), (0.3, 0)),
    r"\textcircled": [Part("0", _CAPITAL)],
}
