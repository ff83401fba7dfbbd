"""A formula as a tree, and its canonical tokens."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from semihmer.latex.tokens import MATRIX, MATRIX_END, NEXT_CELL, NEXT_ROW, TAKES_LIMITS


@dataclass(eq=False, slots=True)
class Node:
    token: str  # empty for scripts that have no base
    arguments: list["Row"] = field(default_factory=list)
    index: "Row | None" = None  # in square brackets, as a root's
    scripts: dict[str, "Row"] = field(default_factory=dict)  # under _ and ^
    cells: list[list["Row"]] = field(default_factory=list)  # of a matrix, line by line

    def rows(self) -> list["Row"]:
        cells = (cell for line in self.cells for cell in line)
        index = [] if self.index is None else [self.index]
        return [*index, *self.arguments, *cells, *self.scripts.values()]


Row = list[Node]
Written = tuple[str, Node | None]  # a token, with the node that it names


def all_rows(row: Row) -> Iterator[Row]:
    """The row, and every row within it."""
    yield row
    for node in row:
        if node.arguments or node.scripts or node.cells:
            for inner in node.rows():
                yield from all_rows(inner)


def all_nodes(row: Row) -> Iterator[Node]:
    return (node for inner in all_rows(row) for node in inner)


def copied(row: Row) -> Row:
    return [
        Node(
            node.token,
            [copied(argument) for argument in node.arguments],
            node.index and copied(node.index),
            {mark: copied(script) for mark, script in node.scripts.items()},
            [[copied(cell) for cell in line] for line in node.cells],
        )
        for node in row
    ]


def tokens_of(row: Row) -> list[str]:
    return [token for token, _ in written(row)]


def written(row: Row) -> list[Written]:
    out: list[Written] = []
    _write(row, out)
    return out


def _write(row: Row, out: list[Written]) -> None:
    for position, node in enumerate(row):
        if node.token:
            out.append((node.token, node))
        elif position:  # or its scripts would join those before it
            _enclose("{", [], "}", out)
        if node.index:
            _enclose("[", node.index, "]", out)
        for argument in node.arguments:
            _enclose("{", argument, "}", out)
        if node.token == MATRIX:
            _write_cells(node.cells, out)
        if node.scripts and node.token in TAKES_LIMITS:
            out.append((r"\limits", None))
        for mark in sorted(node.scripts, reverse=True):  # the subscript first
            out.append((mark, None))
            _enclose("{", node.scripts[mark], "}", out)


def _enclose(opening: str, row: Row, closing: str, out: list[Written]) -> None:
    out.append((opening, None))
    # A bracket within an index must not end it.
    if closing == "]" and any(node.token == "]" or node.index for node in row):
        _enclose("{", row, "}", out)
    else:
        _write(row, out)
    out.append((closing, None))


def _write_cells(cells: list[list[Row]], out: list[Written]) -> None:
    for number, line in enumerate(cells):
        for column, cell in enumerate(line):
            if number or column:
                out.append((NEXT_CELL if column else NEXT_ROW, None))
            _write(cell, out)
    out.append((MATRIX_END, None))
