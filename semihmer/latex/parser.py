"""Loose LaTeX to a tree. Nothing is refused for its syntax: what is open at the end is closed."""

from collections import deque
from collections.abc import Sequence

from semihmer.errors import InputError
from semihmer.latex import spellings
from semihmer.latex.idioms import is_column_sum
from semihmer.latex.lexer import split
from semihmer.latex.symbol_table import may_take_arguments
from semihmer.latex.tokens import (
    ARGUMENTS,
    FONTS,
    INKLESS,
    MATRIX,
    MATRIX_END,
    NEXT_CELL,
    NEXT_ROW,
    TAKES_INDEX,
    WIDE_ACCENTS,
)
from semihmer.latex.tree import Node, Row
from semihmer.latex.words import as_words, with_functions

MAX_CHARACTERS = 4000
MAX_NESTING = 50

_INFIXES = {r"\over": r"\frac", r"\choose": r"\binom", r"\atop": MATRIX}
_NARROW_ACCENTS = {wide: narrow for narrow, wide in WIDE_ACCENTS.items()}
_END = r"\end"  # of any environment
_RULE = r"\hline"
_CELL_ENDS = frozenset({NEXT_CELL, NEXT_ROW, _END})
_MATRIX_TOKENS = (MATRIX, MATRIX_END, NEXT_CELL, NEXT_ROW)
_NO_ARGUMENT = frozenset({"}", "^", "_", _RULE, *_CELL_ENDS, *_INFIXES})
_GROUP_END, _INDEX_END = frozenset("}"), frozenset("]}")

Ends = frozenset[str]


def parse(latex: str) -> Row:
    if len(latex) > MAX_CHARACTERS:
        raise InputError(f"the truth is longer than {MAX_CHARACTERS:,} characters")
    return _parsed(latex)


def parse_tokens(tokens: Sequence[str]) -> Row:
    """What a model read, however long. A runaway that nests too deeply loses its structure."""
    try:
        return _parsed(" ".join(tokens))
    except InputError:
        return [Node(own) for own in tokens if own not in (*ARGUMENTS, *INKLESS, *_MATRIX_TOKENS)]


def _parsed(latex: str) -> Row:
    rest = deque(_END if token.startswith(r"\end{") else token for token in split(latex))
    return _joined(_sequence(rest, frozenset(), 0))


def _finished(row: Row) -> Row:
    """A row within another. There, only a matrix may have several lines."""
    lines: list[Row] = [[]]
    for node in row:
        if node.token == NEXT_ROW:
            lines.append([])
        else:
            lines[-1].append(node)
    return _matrix([[_joined(line)] for line in lines])


def _joined(row: Row) -> Row:
    """Plain groups have dissolved by now, so what they kept apart can meet."""
    result: Row = []
    for node in row:
        last = result[-1] if result and not result[-1].scripts else None
        if last and last.token == r"\not" and node.token in spellings.NEGATIONS:
            result[-1] = Node(spellings.NEGATIONS[node.token], scripts=node.scripts)
        elif last and last.token != NEXT_ROW and not node.token:
            last.scripts = node.scripts
        elif node.token or node.scripts:
            result.append(node)
    return with_functions(result)


def _sequence(rest: deque[str], ends: Ends, depth: int) -> Row:
    """Up to one of `ends`, which stays in `rest`."""
    if depth > MAX_NESTING:
        raise InputError(f"the truth is nested more than {MAX_NESTING} deep")
    row: Row = []
    while rest and rest[0] not in ends:
        token = rest.popleft()
        if token in ("^", "_"):
            _attach(row, token, _finished(_argument(rest, depth)))
        elif token in _INFIXES:
            parts = [_finished(row), _finished(_sequence(rest, ends, depth + 1))]
            if token == r"\atop":
                return _matrix([[part] for part in parts])
            return [Node(_INFIXES[token], parts)]
        elif token in spellings.SWITCHES:
            row += _styled(spellings.SWITCHES[token], _sequence(rest, ends, depth + 1))
        elif token not in ("}", NEXT_CELL, _END, _RULE):  # strays are dropped
            row += _item(token, rest, depth)
    return row


def _attach(row: Row, mark: str, script: Row) -> None:
    if not script:
        return
    if not row or mark in row[-1].scripts or row[-1].token == NEXT_ROW:
        row.append(Node(""))
    row[-1].scripts[mark] = script


def _argument(rest: deque[str], depth: int) -> Row:
    if not rest or rest[0] in _NO_ARGUMENT:
        return []
    if depth >= MAX_NESTING:
        raise InputError(f"the truth is nested more than {MAX_NESTING} deep")
    token = rest.popleft()
    return _item(spellings.SWITCHES.get(token, token), rest, depth + (token != "{"))


def _item(token: str, rest: deque[str], depth: int) -> Row:
    if token == "{":
        return _enclosed(rest, _GROUP_END, "}", depth) or [Node("")]
    if token in spellings.WORDS or token in FONTS:
        return _styled(token, _argument(rest, depth))
    if token in spellings.LAYOUT_WITH_ARGUMENT:
        _argument(rest, depth)
        return []
    if token.startswith(r"\begin{"):
        return _environment(token[7:-1], rest, depth)
    if token == r"\substack" and _took(rest, "{"):
        cells = _cells(rest, depth, _CELL_ENDS | _GROUP_END)
        _took(rest, "}")
        return _matrix(cells)
    if token == r"\pmod":
        return [Node("("), Node(r"\bmod"), *_argument(rest, depth), Node(")")]
    if token in ARGUMENTS:
        return [_command(token, rest, depth)]
    node = Node(r"\prime" if token == "'" else token)
    while rest and rest[0] == "{" and may_take_arguments(token):
        node.arguments.append(_finished(_argument(rest, depth)))
    return [node]


def _command(token: str, rest: deque[str], depth: int) -> Node:
    node = Node(token)
    if token in TAKES_INDEX and _took(rest, "["):
        node.index = _finished(_enclosed(rest, _INDEX_END, "]", depth))
    node.arguments = [_finished(_argument(rest, depth)) for _ in range(ARGUMENTS[token])]
    if token == r"\sqrt" and _took(rest, "ABOVE"):  # MathBrush's way to write an index
        node.index = _finished(_argument(rest, depth))
    if (narrow := _NARROW_ACCENTS.get(token, token)) in WIDE_ACCENTS:
        node.token = WIDE_ACCENTS[narrow] if len(node.arguments[0]) > 1 else narrow
    return node


def _styled(style: str, row: Row) -> Row:
    if style not in FONTS:
        return as_words(row)
    return [
        Node(style, [[Node(node.token)]], scripts=node.scripts)
        if len(node.token) == 1 and node.token.isalnum()
        else node
        for node in row
    ]


def _environment(name: str, rest: deque[str], depth: int) -> Row:
    if name in spellings.WITH_COLUMN_SPECIFICATION:
        if _took(rest, "["):
            _enclosed(rest, _INDEX_END, "]", depth)
        if rest and rest[0] == "{":
            _argument(rest, depth)
    ends = _CELL_ENDS - {NEXT_CELL} if name in spellings.ALIGNMENTS else _CELL_ENDS
    cells = _cells(rest, depth, ends)
    opening, closing = spellings.DELIMITERS.get(name, ("", ""))
    return [Node(opening), *_matrix(cells), *([Node(closing)] if closing else [])]


def _cells(rest: deque[str], depth: int, ends: Ends) -> list[list[Row]]:
    cells: list[list[Row]] = [[]]
    ruled = set()
    while True:
        cells[-1].append(_finished(_sequence(rest, ends, depth + 1)))
        if _took(rest, NEXT_ROW):
            if _took(rest, _RULE):
                ruled.add(len(cells) - 1)
            cells.append([])
        elif not _took(rest, NEXT_CELL):
            _took(rest, _END)
            return _with_sum_rule(cells, ruled) if ruled else cells


def _with_sum_rule(cells: list[list[Row]], ruled: set[int]) -> list[list[Row]]:
    """A column sum's rule underlines the line above it. A table's rules are only layout."""
    underlined = [
        [[Node(r"\underline", [cell])] for cell in line] if number in ruled else line
        for number, line in enumerate(cells)
        if any(line)
    ]
    is_sum = len(underlined) > 1 and is_column_sum(Node(MATRIX, cells=underlined))
    return underlined if is_sum else cells


def _matrix(cells: list[list[Row]]) -> Row:
    """Without empty lines and trailing cells. One cell alone is no matrix."""
    for line in cells:
        while line and not line[-1]:
            line.pop()
    cells = [line for line in cells if line]
    if sum(map(len, cells)) > 1:
        return [Node(MATRIX, cells=cells)]
    return cells[0][0] if cells else []


def _enclosed(rest: deque[str], ends: Ends, closer: str, depth: int) -> Row:
    row = _sequence(rest, ends, depth + 1)
    _took(rest, closer)
    return row


def _took(rest: deque[str], token: str) -> bool:
    found = bool(rest) and rest[0] == token
    if found:
        rest.popleft()
    return found
