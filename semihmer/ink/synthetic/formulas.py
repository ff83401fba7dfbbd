"""Random formulas, as trees."""

from dataclasses import dataclass
from random import Random

_DIGITS = list("0123456789")
_LETTERS = [*"abckntxyz", r"\alpha", r"\pi"]


@dataclass(frozen=True)
class Node:
    kind: str  # a MathML element: mi, mrow, msup, msub, mfrac or msqrt
    children: tuple["Node", ...] = ()
    token: str = ""

    def latex(self) -> str:
        parts = [child.latex() for child in self.children]
        if self.kind == "mrow":
            return " ".join(parts)
        template = {
            "msup": "{}^{{{}}}",
            "msub": "{}_{{{}}}",
            "mfrac": r"\frac{{{}}}{{{}}}",
            "msqrt": r"\sqrt{{{}}}",
        }.get(self.kind)
        return template.format(*parts) if template else self.token

    def symbols(self) -> int:
        own = self.kind in ("mi", "mfrac", "msqrt")
        return own + sum(child.symbols() for child in self.children)


def random_formula(rng: Random) -> Node:
    parts = [_term(rng, nested=False)]
    for position in range(rng.choice([1, 1, 2, 2])):
        parts += [_symbol(rng.choice("+-=" if position else "+-+-=")), _term(rng, nested=False)]
    return Node("mrow", tuple(parts))


def _symbol(token: str) -> Node:
    return Node("mi", token=token)


def _any_symbol(rng: Random) -> Node:
    return _symbol(rng.choice(_DIGITS + _LETTERS))


def _operand(rng: Random) -> Node:
    if rng.random() < 0.25:
        return Node("mrow", (_any_symbol(rng), _symbol(rng.choice("+-")), _any_symbol(rng)))
    return _term(rng, nested=True)


def _term(rng: Random, nested: bool) -> Node:
    kinds = ["symbol", "symbol", "product", "msup", "msub"]
    kind = rng.choice(kinds if nested else [*kinds, "mfrac", "mfrac", "msqrt", "brackets"])
    if kind == "symbol":
        return _any_symbol(rng)
    if kind == "product":
        return Node("mrow", (_symbol(rng.choice(_DIGITS[1:])), _any_symbol(rng)))
    if kind in ("msup", "msub"):
        return Node(kind, (_symbol(rng.choice(_LETTERS)), _any_symbol(rng)))
    if kind == "brackets":
        return Node("mrow", (_symbol("("), _operand(rng), _symbol(")")))
    return Node(kind, tuple(_operand(rng) for _ in range(2 if kind == "mfrac" else 1)))
