"""Symbols swapped for their look-alikes.

In listed formulas the context nearly always tells m from n, so a model learns to stop looking.
"""

from collections.abc import Callable
from random import Random

from semihmer.latex.parser import parse
from semihmer.latex.symbol_table import kind_of
from semihmer.latex.tokens import FONTS, TEXT
from semihmer.latex.tree import Node, Row, all_nodes, tokens_of

# Not those that only the context can tell apart, such as 0 and O, or x and \times.
_GROUPS = [
    group.split()
    for group in (
        r"m n; n h u \eta; u v \nu \mu; v V \vartheta; u U; w \omega W; p \rho P; a \alpha d;"
        r" d \partial \delta; e \epsilon E \xi; i j; i l t \iota; j J; k K \kappa; r \gamma \tau;"
        r" t \tau f; g q y; s S; c C; x X \chi; z Z \zeta; y Y \psi; b \beta B; M \mu;"
        r" \phi \Phi \emptyset \varphi \theta; \pi \Pi; \sigma \delta; \psi \Psi; D \Delta;"
        r" \leq \subseteq; \geq \supseteq; < \subset \in; > \supset; \sim \approx \simeq \cong;"
        r" \rightarrow \Rightarrow \mapsto \hookrightarrow \Leftrightarrow; \cup \cap \vee \wedge;"
        r" \ldots \cdots; \pm \mp; \oplus \otimes \ominus; | / \backslash; \dim \lim \ln"
    ).split(";")
] + [[",", ";"]]
_ACCENTS = [r"\bar", r"\bar", r"\hat", r"\tilde", r"\vec", r"\dot"]
_FONTS = [r"\mathbb", r"\mathcal"]
_ADORNED_SHARE = 0.25


def with_look_alike(row: Row, is_writable: Callable[[Node], bool], rng: Random) -> Row:
    """One symbol changes throughout, or a letter gains an accent or a font. Changes `row`."""
    nodes = list(all_nodes(row))
    fixed = {own for node in nodes if node.token in (TEXT, *FONTS) for own in node.arguments[0]}
    nodes = [node for node in nodes if node not in fixed and not node.arguments]
    find = _adorned if rng.random() < _ADORNED_SHARE else _alike
    changes = {
        token: others
        for token in sorted({node.token for node in nodes})
        if (others := [*filter(is_writable, find(token))])
    }
    if not changes:
        return row
    old = rng.choice([*changes])
    new = rng.choice(changes[old])
    for node in nodes:
        if node.token == old:
            node.token, node.arguments = new.token, new.arguments
    return parse(" ".join(tokens_of(row)))  # it may have spelled a function's name


def _alike(token: str) -> list[Node]:
    return [Node(own) for group in _GROUPS if token in group for own in group if own != token]


def _adorned(token: str) -> list[Node]:
    if kind_of(token) != "letter":
        return []
    commands = _ACCENTS + _FONTS * 2 * token.isupper()
    return [Node(command, [[Node(token)]]) for command in commands]
