"""What is known of LaTeX's symbols, from the table that latex2mathml ships."""

from functools import cache
from pathlib import Path

from latex2mathml.symbols_parser import SYMBOLS, SYMBOLS_FILE

from semihmer.latex.tokens import FUNCTIONS

_KINDS = {
    "mathalpha": "letter",
    "mathbin": "operator",
    "mathrel": "relation",
    "mathop": "large",
    "mathopen": "opening",
    "mathclose": "closing",
}
_OWN_KINDS = {
    **dict.fromkeys("0123456789", "digit"),
    **dict.fromkeys([r"\ldots", r"\cdots", r"\vdots", r"\ddots", "!", "/", r"\angle"], "other"),
    r"\not": "relation",
    **dict.fromkeys([r"\partial", r"\nabla", r"\hbar"], "letter"),
    **dict.fromkeys([r"\cdot", "*"], "operator"),
    **dict.fromkeys(",;", "punctuation"),
    **dict.fromkeys([*FUNCTIONS, r"\bmod"], "function"),
}
# Where the table has none, or one that a browser would space wrongly.
_OWN_CHARACTERS = {
    "-": "\N{MINUS SIGN}",
    r"\P": "\N{PILCROW SIGN}",
    r"\cdot": "\N{DOT OPERATOR}",
    r"\sim": "\N{TILDE OPERATOR}",
}
_ACCENTS = ("mathaccent", "mathover", "mathunder")


@cache
def _rows() -> dict[int, tuple[str, str]]:
    """Each code point's LaTeX and TeX class."""
    lines = Path(SYMBOLS_FILE).read_text(encoding="utf-8").splitlines()
    rows = (line.split("^") for line in lines if not line.startswith("#"))
    return {int(row[0], 16): (row[2], row[5]) for row in rows if len(row) > 5}


def _tex_class(token: str) -> str:
    code = SYMBOLS.get(token)
    return _rows().get(int(code, 16), ("", ""))[1] if code else ""


def is_symbol(token: str) -> bool:
    return token in SYMBOLS or token in _OWN_CHARACTERS


def character_of(token: str) -> str:
    """The token itself, if it is not known to be a symbol."""
    code = SYMBOLS.get(token) if token.startswith("\\") else None
    return _OWN_CHARACTERS.get(token) or (chr(int(code, 16)) if code else token)


def latex_of(character: str) -> str:
    """Empty where LaTeX has no name for it."""
    latex, tex_class = _rows().get(ord(character), ("", ""))
    return "" if tex_class in _ACCENTS else latex


@cache
def kind_of(token: str) -> str:
    """digit, letter, function, operator, relation, large, opening, closing, punctuation, other."""
    return _OWN_KINDS.get(token) or _KINDS.get(_tex_class(token), "other")


def may_take_arguments(token: str) -> bool:
    """True of a command that is not known to be a symbol."""
    is_command = token[0] == "\\" and token[1:].isalpha() and token not in _OWN_KINDS
    return is_command and (not is_symbol(token) or _tex_class(token) in _ACCENTS)
