"""Loose LaTeX to the canonical tokens of the CROHME literature."""

import re
from collections import deque
from dataclasses import dataclass, field

from semihmer.errors import InputError
from semihmer.latex.tokens import ARGUMENTS

MAX_CHARACTERS = 4000
MAX_NESTING = 50

_TOKEN = re.compile(r"\\(?:begin|end)\{[a-zA-Z*]+\}|\\[a-zA-Z]+|\\.|\bABOVE\b|\S", re.DOTALL)
_RUN_ON_RELATION = re.compile(r"\\([lg]t)(?=[A-Z]|[a-z](?![a-zA-Z]))")
_LAYOUT = frozenset(
    r"$ ~ \ \! \, \: \; \( \) \[ \] \quad \qquad \left \right \big \Big \bigg \Bigg \bigl \bigr"
    r" \Bigl \Bigr \biggl \biggr \Biggl \Biggr \limits \nolimits \displaystyle \textstyle"
    r" \scriptstyle \rm \it \bf \mbox \hbox \vtop \text \textrm \mathrm \mathit \mathbf"
    r" \operatorname".split()
)
_SYNONYMS = {
    r"\lt": "<",
    r"\gt": ">",
    r"\le": r"\leq",
    r"\ge": r"\geq",
    r"\ne": r"\neq",
    r"\to": r"\rightarrow",
    r"\dots": r"\ldots",
    r"\lbrack": "[",
    r"\rbrack": "]",
    r"\lbrace": r"\{",
    r"\rbrace": r"\}",
    r"\vert": "|",
    r"\dfrac": r"\frac",
    r"\tfrac": r"\frac",
}
_FUNCTIONS = ("sin", "cos", "tan", "log", "lim")
_TAKES_LIMITS = frozenset({r"\sum", r"\lim", r"\int"})


@dataclass
class _Atom:
    body: list[str]
    scripts: dict[str, list[str]] = field(default_factory=dict)

    def tokens(self) -> list[str]:
        tokens = list(self.body)
        if self.scripts and tokens and tokens[-1] in _TAKES_LIMITS:
            tokens.append(r"\limits")
        for mark in "_^":
            if self.scripts.get(mark):
                tokens += [mark, "{", *self.scripts[mark], "}"]
        return tokens


def normalise(latex: str) -> list[str]:
    """Brace every argument, put subscripts first, and drop what only affects layout."""
    if len(latex) > MAX_CHARACTERS:
        raise InputError(f"the truth is longer than {MAX_CHARACTERS:,} characters")
    return _flatten(_sequence(deque(_split(latex)), closer=None, depth=0))


def _split(latex: str) -> list[str]:
    latex = re.sub(r"\\(left|right)\s*\.", " ", _RUN_ON_RELATION.sub(r"\\\1 ", latex))
    tokens: list[str] = []
    for token in _TOKEN.findall(latex):
        if token.strip() in _LAYOUT:
            continue
        tokens.append(_SYNONYMS.get(token, token))
        if len(tokens) >= 3 and (name := "".join(tokens[-3:])) in _FUNCTIONS:
            tokens[-3:] = ["\\" + name]
    return tokens


def _flatten(atoms: list[_Atom]) -> list[str]:
    return [token for atom in atoms for token in atom.tokens()]


def _sequence(rest: deque[str], closer: str | None, depth: int) -> list[_Atom]:
    atoms: list[_Atom] = []
    while rest:
        token = rest.popleft()
        if token == closer:
            break
        if token in ("^", "_"):
            _attach(atoms, token, _argument(rest, depth + 1))
        elif token == "'":
            atoms.append(_Atom([r"\prime"]))
        elif token != "}":  # a stray closing brace is dropped
            atoms += _item(token, rest, depth + 1)
    return atoms


def _attach(atoms: list[_Atom], mark: str, script: list[str]) -> None:
    if not script:
        return
    if not atoms or mark in atoms[-1].scripts:
        atoms.append(_Atom([]))
    atoms[-1].scripts[mark] = script


def _item(token: str, rest: deque[str], depth: int) -> list[_Atom]:
    if depth > MAX_NESTING:
        raise InputError(f"the truth is nested more than {MAX_NESTING} deep")
    if token == "{":
        return _sequence(rest, "}", depth)
    body = [r"\prime" if token == "'" else token]
    if token == r"\sqrt" and rest and rest[0] == "[":
        rest.popleft()
        body += ["[", *_flatten(_sequence(rest, "]", depth)), "]"]
    for _ in range(ARGUMENTS.get(token, 0)):
        body += ["{", *_argument(rest, depth + 1), "}"]
    if token == r"\sqrt" and rest and rest[0] == "ABOVE":  # MathBrush's way to write an index
        rest.popleft()
        body[1:1] = ["[", *_argument(rest, depth + 1), "]"]
    return [_Atom(body)]


def _argument(rest: deque[str], depth: int) -> list[str]:
    if not rest or rest[0] in ("}", "^", "_"):
        return []
    return _flatten(_item(rest.popleft(), rest, depth))
