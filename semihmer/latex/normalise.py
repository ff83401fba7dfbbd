"""Loose LaTeX to canonical tokens: those of the CROHME literature, and one form for the rest."""

from collections.abc import Iterable

from semihmer.latex.parser import MAX_CHARACTERS, MAX_NESTING, parse
from semihmer.latex.tokens import FUNCTIONS, TEXT
from semihmer.latex.tree import tokens_of

__all__ = ["MAX_CHARACTERS", "MAX_NESTING", "normalise", "spelled_out"]


def normalise(latex: str) -> list[str]:
    """Brace every argument, put subscripts first, and drop what only affects layout."""
    return tokens_of(parse(latex))


def spelled_out(tokens: Iterable[str]) -> list[str]:
    """Functions as their letters, since some data sets write `ln` and others `\\ln`."""
    result: list[str] = []
    rest = iter(tokens)
    for token in rest:
        if token == TEXT:
            result += list(iter(lambda: next(rest, "}"), "}"))[1:]
        else:
            result += token[1:] if token in FUNCTIONS else [token]
    return result
