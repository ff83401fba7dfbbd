"""Tokens as the LaTeX that a person would type, and as Markdown."""

import re
import unicodedata
from collections.abc import Sequence

from semihmer.latex.idioms import FENCE, as_read, derivations, is_column_sum
from semihmer.latex.parser import parse_tokens
from semihmer.latex.spellings import CIRCLED_RELATIONS, DELIMITERS
from semihmer.latex.symbol_table import character_of, kind_of
from semihmer.latex.tokens import MATRIX, TEXT
from semihmer.latex.tree import Node, Row

_ENVIRONMENTS = {DELIMITERS[name]: name for name in ("cases", *(f"{k}matrix" for k in "pbBvV"))}
_CIRCLED = CIRCLED_RELATIONS | {
    unicodedata.normalize("NFKC", character): character
    for character in map(chr, [*range(0x2460, 0x2474), *range(0x24B6, 0x24EB)])
}
# A space stays where a command would run into a letter, or a row break into a bracket, and in text.
_SPACE = re.compile(r"(\\text\{[a-z ]+\}|\\\\ |\\[a-zA-Z]+ (?=[a-zA-Z]))| ")


def to_latex(tokens: Sequence[str]) -> str:
    row = parse_tokens(tokens)
    lines = _lines(row)
    return compact(_displayed(lines) if len(lines) > 1 else _row(row))


def to_markdown(lines: Sequence[Sequence[str]]) -> str:
    """A displayed formula for each line of a page, or for each derivation."""
    groups = derivations([parse_tokens(line) for line in lines if line])
    formulas = (_displayed(own) if len(own) > 1 else _row(own[0]) for own in groups)
    return "\n".join(f"$$\n{compact(formula)}\n$$\n" for formula in formulas)


def circled(row: Row) -> str:
    """The character for this row in a circle, or nothing if Unicode has none."""
    is_plain = not any(node.scripts for node in row)
    return _CIRCLED.get("".join(node.token for node in row), "") if is_plain else ""


def compact(spaced: str) -> str:
    """With only the spaces that LaTeX needs."""
    return _SPACE.sub(lambda match: match[1] or "", " ".join(spaced.split()))


def _lines(row: Row) -> list[Row]:
    """Those of a formula that is one bare column."""
    is_column = len(row) == 1 and not row[0].scripts and {*map(len, row[0].cells)} == {1}
    if is_column and not is_column_sum(row[0]):
        return [line[0] for line in row[0].cells]
    return [row]


def _displayed(lines: list[Row]) -> str:
    if all(len(group) == 1 for group in derivations(lines)):
        return _environment("gathered", [_row(line) for line in lines])
    return _environment("aligned", [_aligned(line) for line in lines])


def _aligned(line: Row) -> str:
    """At its first relation outside all brackets, or else at its start."""
    nodes, depth, place = as_read(line, {MATRIX}), 0, 0
    for index, node in enumerate(nodes):
        depth += {"opening": 1, "closing": -1}.get(kind_of(node.token), 0)
        if not depth and kind_of(node.token) == "relation":
            place = index
            break
    return f"{_nodes(nodes[:place])} & {_nodes(nodes[place:])}"


def _environment(name: str, lines: list[str]) -> str:
    # Some would take a bracket here for an option of theirs.
    guard = "{}" if lines[0].lstrip().startswith("[") and name in ("aligned", "gathered") else ""
    body = r" \\ ".join(lines)
    return rf"\begin{{{name}}} {guard} {body} \end{{{name}}}"


def _row(row: Row, is_subscript: bool = False) -> str:
    return _nodes(as_read(row, {MATRIX}, is_subscript))


def _nodes(row: Row) -> str:
    return " ".join(_base(node) + _scripts(node) for node in row)


def _scripts(node: Node) -> str:
    marks = sorted(node.scripts, reverse=True)  # the subscript first
    return "".join(f" {mark} {{ {_row(node.scripts[mark], mark == '_')} }}" for mark in marks)


def _base(node: Node) -> str:
    token = node.token
    if token == FENCE:
        return _fence(*node.arguments)
    if token == MATRIX:
        return _column_sum(node) if is_column_sum(node) else _matrix("matrix", node)
    if token == TEXT:
        return rf"\text{{{''.join(own.token for own in node.arguments[0])}}}"
    # MathJax has neither of these commands, and no engine sets Chinese outside text.
    if token == r"\textcircled" and (character := circled(node.arguments[0])):
        return rf"\text{{{character}}}"
    if token == r"\P" or not token.isascii():
        return rf"\text{{{character_of(token)}}}"
    if token[:1].isdigit():
        return token.replace(",", "{,}")
    index = _row(node.index) if node.index else ""
    index = f"{{ {index} }}" if "]" in index else index  # or that would end it
    arguments = "".join(f" {{ {_row(own)} }}" for own in node.arguments)
    return (token or "{}") + (f" [ {index} ]" if index else "") + arguments


def _fence(opening: Row, content: Row, closing: Row) -> str:
    left, right = (own[0].token if own else "" for own in (opening, closing))
    name = _ENVIRONMENTS.get((left, right))
    if name and len(content) == 1 and content[0].token == MATRIX and not content[0].scripts:
        is_too_wide = name == "cases" and max(map(len, content[0].cells)) > 2
        if not is_too_wide:
            return _matrix(name, content[0])
    left, right = ({"": ".", r"\parallel": r"\|"}.get(own, own) for own in (left, right))
    return rf"\left{left} {_nodes(content)} \right{right}"


def _matrix(name: str, node: Node) -> str:
    return _environment(name, [" & ".join(map(_row, line)) for line in node.cells])


def _column_sum(node: Node) -> str:
    body = "".join(
        rf"{_row(row[0].arguments[0])} \\ \hline " if row[0].arguments else rf"{_row(row)} \\ "
        for (row,) in node.cells
    ).removesuffix(r"\\ ")
    return rf"\begin{{array}}{{r}} {body} \end{{array}}"
