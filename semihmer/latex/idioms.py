"""What a reader sees in a row of single symbols: words, function names, numbers and groups.

LaTeX and MathML are both written from the result.
"""

import re
from collections.abc import Collection
from itertools import groupby

from semihmer.latex.symbol_table import kind_of
from semihmer.latex.tokens import FUNCTIONS, MATRIX, TEXT
from semihmer.latex.tree import Node, Row, all_nodes
from semihmer.latex.words import letter_runs

FENCE = r"\left"  # its arguments are the opening bracket, the content and the closing one

_OPENING = ("(", "[", r"\{", r"\langle", r"\lfloor", r"\lceil")
_CLOSING = (")", "]", r"\}", r"\rangle", r"\rfloor", r"\rceil")
_BARS = ("|", r"\parallel")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_DECIMAL_COMMA = re.compile(r"\d+,\d+")
_LINKING = re.compile("([a-zA-Z]?)(and|or|if|for|so|when|where|then)[a-zA-Z]?")
_CONDITION = re.compile("()(if|for|when)[a-zA-Z]?")
_LAST_CASE = ("otherwise", "else")


def as_read(row: Row, tall: Collection[str], is_subscript: bool = False) -> Row:
    """Brackets around any of the `tall` tokens become a fence. Inner rows stay as they are."""
    return _fenced(_with_numbers(_with_names(_with_words(row)), is_subscript), tall)


def is_column_sum(node: Node) -> bool:
    """Whether it is a column of numbers, one of which is underlined as a whole."""
    rows = [line[0] for line in node.cells if len(line) == 1]
    ruled = [row[0] for row in rows if len(row) == 1 and row[0].token == r"\underline"]
    others = [own for row in rows for own in all_nodes(row) if own not in ruled]
    is_numeric = all(_is_numeric(own.token) or kind_of(own.token) == "operator" for own in others)
    return len(rows) == len(node.cells) and len(ruled) == 1 and is_numeric


def _with_words(row: Row) -> Row:
    """Letters are a word where they link two statements, or begin a condition."""
    result: Row = []
    for run, letters in letter_runs(row):
        before = row[: row.index(run[0])]
        start, end = _word_in(letters, before, row[len(before) + len(run) :])
        if start < end and not run[end - 1].scripts:
            word = f"{' ' * bool(before)}{letters[start:end]}{' ' * (letters not in _LAST_CASE)}"
            run = [*run[:start], Node(TEXT, [[Node(word)]]), *run[end:]]
        result += run
    return result


def _word_in(letters: str, before: Row, after: Row) -> tuple[int, int]:
    if letters in _LAST_CASE and not (before or after):
        return 0, len(letters)
    if not (match := (_LINKING if before else _CONDITION).fullmatch(letters)):
        return 0, 0
    first = [*(kind_of(node.token) for node in before), *["letter"] * len(match[1])]
    second = [*["letter"] * (len(letters) - match.end(2)), *(kind_of(n.token) for n in after)]
    is_linked = not before or ("relation" in first and first[-1] not in ("relation", "operator"))
    is_statement = "relation" in second and second[0] != "relation"
    return match.span(2) if is_linked and is_statement else (0, 0)


def _with_names(row: Row) -> Row:
    """A whole run of letters may name a function. The letters l n do wherever they stand."""
    result, runs = [], [*letter_runs(row)]
    for (run, letters), (following, _) in zip(runs, [*runs[1:], ([], "")], strict=False):
        has_argument = bool(following) and _begins_an_argument(following[0].token)
        if f"\\{letters}" in FUNCTIONS and has_argument:
            start, end = 0, len(letters)
        else:
            start, end = letters.find("ln"), letters.find("ln") + 2
        is_indexed = start >= 0 and end - start == 2 and "_" in run[end - 1].scripts
        if start >= 0 and (has_argument or end < len(letters)) and not is_indexed:
            name = Node(f"\\{letters[start:end]}", scripts=run[end - 1].scripts)
            run = [*run[:start], name, *run[end:]]
        result += run
    return result


def _begins_an_argument(token: str) -> bool:
    is_term = kind_of(token) in ("digit", "letter", "function")
    return is_term or token in (*_OPENING, "|", r"\frac", r"\sqrt")


def _with_numbers(row: Row, is_subscript: bool) -> Row:
    """A comma between digits is a decimal's, unless it looks like one of a list."""
    tokens = [node.token for node in row]
    # A script ends a number, which the space after it says.
    text = [own.token + " " * bool(own.scripts) if _is_numeric(own.token) else " " for own in row]
    places = [place for place, own in enumerate(text) for _ in own]
    spelled, spans = "".join(text), []
    is_list = is_subscript or re.search(r"(?<!\d),(?!$)|,(?!\d|$)", spelled)
    for match in re.finditer(r"\d+(?:[.,]\d+)*", spelled):
        before = tokens[: places[match.start()]]
        is_bracketed = sum((own in _OPENING) - (own in _CLOSING) for own in before) > 0
        may_be_decimal = ";" in tokens or not (is_list or is_bracketed)
        if may_be_decimal and _DECIMAL_COMMA.fullmatch(match[0]):
            spans.append(match.span())
        else:
            spans += [own.span() for own in _NUMBER.finditer(spelled, *match.span())]
    result = list(row)
    for start, end in reversed(spans):
        first, last = places[start], places[end - 1]
        result[first : last + 1] = [Node(spelled[start:end], scripts=row[last].scripts)]
    return result


def _is_numeric(token: str) -> bool:
    return len(token) == 1 and token in "0123456789.,"


def _fenced(row: Row, tall: Collection[str]) -> Row:
    levels: list[Row] = [[]]  # each but the first begins with an open bracket

    def close(closing: Node | None) -> None:
        opening, *content = levels.pop()
        levels[-1] += _fence(opening, content, closing, tall)

    for node in row:
        while node.token in _CLOSING and len(levels) > 1 and _stays_open(levels[-1][0], node):
            close(None)
        opened = levels[-1][0].token if len(levels) > 1 else ""
        if opened and (node.token in _CLOSING or (node.token in _BARS and node.token == opened)):
            close(node)
        elif node.token in (*_OPENING, *_BARS) and not node.scripts:
            levels.append([node])
        elif node.token in _CLOSING and levels[0] and levels[0][-1].token == MATRIX:
            levels[0][-1] = Node(FENCE, [[], levels[0][-1:], [node]], scripts=node.scripts)
        else:
            levels[-1].append(node)
    while len(levels) > 1:
        close(None)
    return levels[0]


def _stays_open(opening: Node, closing: Node) -> bool:
    """As the bar of P(A|B) does, or a system's brace. Other brackets may differ, as in [0, 1)."""
    return opening.token in _BARS or (opening.token == r"\{" and closing.token != r"\}")


def _fence(opening: Node, content: Row, closing: Node | None, tall: Collection[str]) -> Row:
    if closing and any(node.token in tall for node in all_nodes(content)):
        return [Node(FENCE, [[opening], content, [closing]], scripts=closing.scripts)]
    if not closing and content and content[0].token == MATRIX and opening.token not in _BARS:
        return [Node(FENCE, [[opening], content[:1], []]), *content[1:]]
    return [opening, *content, *([closing] if closing else [])]


def derivations(lines: list[Row]) -> list[list[Row]]:
    """The lines in groups: one that begins with a relation goes on from the line above."""
    starts = [not (line and kind_of(line[0].token) == "relation") for line in lines]
    numbers = [sum(starts[1 : place + 1]) for place in range(len(lines))]
    pairs = groupby(zip(numbers, lines, strict=True), key=lambda pair: pair[0])
    return [[line for _, line in group] for _, group in pairs]
