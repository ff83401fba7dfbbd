"""Loose LaTeX or Unicode to tokens, each in its canonical spelling."""

import re
import unicodedata
from itertools import groupby

from semihmer.latex.spellings import EXPANSIONS, LAYOUT, SYNONYMS
from semihmer.latex.symbol_table import latex_of

_TOKEN = re.compile(r"\\(?:begin|end)\{[a-zA-Z]+\}|\\[a-zA-Z]+|\\.|\bABOVE\b|\S", re.DOTALL)
# A row break comes first, so that its second backslash starts no command.
_LENGTH = r"-?[\d. ]+(?:p ?t|[cm] ?m|e ?[mx]|m ?u|i ?n)"
_REWRITES = re.compile(
    rf"(?P<row>\\\\)(?:\s*\[\s*{_LENGTH}\s*\])?"
    r"|\\(?P<side>begin|end)\s*\{(?P<name>[a-zA-Z\s]+)\*?\s*\}"
    r"|(?P<kept>\\(?:[lg]t(?=[A-Z]|[a-z](?![a-zA-Z]))))"  # CROHME has \ltN for < N
    r"|(?P<starred>\\(?:operatorname|[hv]space))\s*\*"
    r"|\\(?:left|right)\s*\."
    rf"|\\(?:m?kern|[hvm]skip|raise|lower)\s*{_LENGTH}"
)
_SCRIPT_MARKS = {"<super>": "^", "<sub>": "_"}


def split(latex: str) -> list[str]:
    latex = _REWRITES.sub(_rewritten, latex if latex.isascii() else _without_unicode(latex))
    tokens = (token for token in _TOKEN.findall(latex) if token.strip() not in LAYOUT)
    canonical = (EXPANSIONS.get(token, SYNONYMS.get(token, token)) for token in tokens)
    return " ".join(canonical).split()


def _rewritten(match: re.Match[str]) -> str:
    if match["side"]:
        return f"\\{match['side']}{{{''.join(match['name'].split())}}}"
    return f"{match['row'] or match['kept'] or match['starred'] or ''} "


def _without_unicode(text: str) -> str:
    pieces = []
    for mark, run in groupby(unicodedata.normalize("NFC", text), _script_mark):
        latex = "".join(map(_spelled, run))
        pieces.append(f"{mark}{{{latex}}}" if mark else latex)
    return "".join(pieces)


def _script_mark(character: str) -> str:
    return _SCRIPT_MARKS.get(unicodedata.decomposition(character).partition(" ")[0], "")


def _spelled(character: str) -> str:
    if character.isascii() or character in SYNONYMS or character in EXPANSIONS:
        return character
    if unicodedata.category(character) == "Cf":  # invisible, such as a zero-width space
        return ""
    if latex := latex_of(character):
        return f" {latex} "
    plain = unicodedata.normalize("NFKC", character)
    form = unicodedata.decomposition(character).partition(" ")[0]
    if form == "<fraction>":
        return r" \frac{{{}}}{{{}}}".format(*plain.split("\N{FRACTION SLASH}"))
    if plain == character:
        return character
    plain = "".join(map(_spelled, plain))
    return rf" \textcircled{{{plain}}}" if form == "<circle>" else plain
