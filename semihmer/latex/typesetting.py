"""Tokens as LaTeX to paste into a document."""

import re
from collections.abc import Collection, Sequence

from semihmer.latex.tokens import MATRIX, MATRIX_END, NEXT_CELL, NEXT_ROW

_OPENING = ("(", "[", r"\{", r"\langle", r"\lfloor", r"\lceil")
_CLOSING = (")", "]", r"\}", r"\rangle", r"\rfloor", r"\rceil")
_BARS = ("|", r"\parallel")
# A space stays where a command would run into a letter, or a row break into a bracket.
_SPACE = re.compile(r"(\\\\ |\\[a-zA-Z]+ (?=[a-zA-Z]))| ")


def to_latex(tokens: Sequence[str]) -> str:
    return _SPACE.sub(lambda match: match[1] or "", " ".join(stretched(tokens, {MATRIX})))


def stretched(tokens: Sequence[str], tall: Collection[str]) -> list[str]:
    r"""With `\left` and `\right` on the brackets around any of the `tall` tokens."""
    result, levels = list(tokens), [list[int]()]  # of each open group: its open brackets

    def stretch(opening: int, end: int, is_closed: bool) -> None:
        if any(token in tall for token in tokens[opening:end]):
            result[opening] = r"\left" + _delimiter(tokens[opening])
            if is_closed:
                result[end] = r"\right" + _delimiter(tokens[end])
            else:
                result[end - 1] += r" \right."

    in_index = 0
    for place, token in enumerate([*tokens, "}"]):
        opened = levels[-1]
        if token == "[" and place and tokens[place - 1] == r"\sqrt":
            in_index = len(levels)
        elif in_index == len(levels) and token not in "{}":
            in_index *= token != "]"
        elif token in ("{", MATRIX):
            levels.append([])
        elif token in ("}", MATRIX_END, NEXT_CELL, NEXT_ROW):
            while opened:  # such as a system's brace
                if tokens[opening := opened.pop()] not in _BARS:
                    stretch(opening, place, is_closed=False)
            if token in ("}", MATRIX_END) and len(levels) > 1:
                levels.pop()
        elif opened and (token in _CLOSING or (token in _BARS and tokens[opened[-1]] == token)):
            stretch(opened.pop(), place, is_closed=True)
        elif token in _OPENING or token in _BARS:
            opened.append(place)
    return result


def _delimiter(token: str) -> str:
    return r"\|" if token == r"\parallel" else token
