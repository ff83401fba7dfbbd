"""Symbol layout graphs, on which the CROHME competitions score, and their `.lg` files.

A symbol is known by its path from the first one, such as ORSup for the exponent of the second.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from semihmer.errors import InputError
from semihmer.latex.parser import parse_tokens
from semihmer.latex.tokens import MATRIX
from semihmer.latex.tree import Node, Row
from semihmer.progress import say

# The official converter leaves \cdot and \cdots as they are, though no official graph has them.
_CLASSES = {",": "COMMA", "<": r"\lt", ">": r"\gt"}
_LIMITED = r"\limited"  # marks an operator before \limits, which the parser would drop
_BEFORE_LIMITS = re.compile(r"\\([a-zA-Z]+)\s*\\limits(?![a-zA-Z])")
_ARGUMENTS = {r"\frac": ("Above", "Below"), r"\binom": ("Above", "Below")}


@dataclass
class Graph:
    symbols: dict[str, str] = field(default_factory=dict)  # by path
    relations: dict[tuple[str, str], str] = field(default_factory=dict)  # by parent and child

    def errors(self, other: "Graph") -> int:
        """The symbols and relations that differ, or that one of the two lacks."""
        symbols = {path for path, _ in self.symbols.items() ^ other.symbols.items()}
        relations = {pair for pair, _ in self.relations.items() ^ other.relations.items()}
        return len(symbols) + len(relations)

    def has_structure_of(self, other: "Graph") -> bool:
        pairs = (self.symbols, other.symbols), (self.relations, other.relations)
        return all(a.keys() == b.keys() for a, b in pairs)


def graph_of(tokens: Sequence[str]) -> Graph:
    """As the official converter makes it. It has no accents or matrices; here they enclose."""
    latex = _BEFORE_LIMITS.sub(lambda own: _LIMITED + own[1], " ".join(tokens))
    _add_row(graph := Graph(), parse_tokens([latex]), "", "")
    return graph


def _add_row(graph: Graph, row: Row, parent: str, relation: str) -> None:
    for node in row:
        path = parent
        if node.token:
            path = parent + {"Right": "R", "": "O"}.get(relation, relation)
            label = node.token.replace(_LIMITED, "\\")
            graph.symbols[path] = "-" if label == r"\frac" else _CLASSES.get(label, label)
            if parent:
                graph.relations[parent, path] = relation
            parent, relation = path, "Right"
        for name, inner in _parts(node):
            _add_row(graph, inner, path, name if path else "")
        if node.token == r"\sqrt" and not node.index and f"{path}InsideR" in graph.symbols:
            graph.relations[path, f"{path}InsideR"] = "Inside"  # the official graphs have this too


def _parts(node: Node) -> list[tuple[str, Row]]:
    below, above = ("Below", "Above") if node.token.startswith(_LIMITED) else ("Sub", "Sup")
    parts = [(below if mark == "_" else above, row) for mark, row in node.scripts.items()]
    if node.token == MATRIX:
        inside = [own for line in node.cells for cell in line for own in cell]
        return [*parts, ("Inside", inside)]
    names = _ARGUMENTS.get(node.token, ("Inside", "Below"))
    return [*parts, ("Above", node.index or []), *zip(names, node.arguments, strict=False)]


def written_graph(graph: Graph, name: str) -> str:
    ids = {
        path: f"{label}_{number}" for number, (path, label) in enumerate(graph.symbols.items(), 1)
    }
    lines = [f"# IUD, {name}", f"# Objects({len(ids)}):"]
    lines += [f"O, {ids[path]}, {label}, 1.0, {path}" for path, label in graph.symbols.items()]
    lines += ["", "# Relations from SRT:"]
    lines += [f"R, {ids[a]}, {ids[b]}, {own}, 1.0" for (a, b), own in graph.relations.items()]
    return "".join(f"{line}\n" for line in lines)


def read_graph(text: str, origin: str) -> Graph:
    graph, paths = Graph(), dict[str, str]()
    rows = [
        (n, [own.strip() for own in line.split(",")]) for n, line in enumerate(text.split("\n"), 1)
    ]
    for number, (kind, *fields) in sorted(rows, key=lambda row: row[1][0] != "O"):
        if kind == "O" and len(fields) == 4 and fields[3].startswith("O"):
            paths[fields[0]] = fields[3]
            graph.symbols[fields[3]] = fields[1]
        elif kind in ("R", "EO") and len(fields) >= 3:
            if {*fields[:2]} <= paths.keys():
                graph.relations[paths[fields[0]], paths[fields[1]]] = fields[2]
            else:  # a few official files have such lines, and the official tools ignore them too
                say(f"warning: {origin}, line {number}: ignored a relation to an unknown symbol")
        elif kind and not kind.startswith("#"):
            raise InputError(
                f"{origin}, line {number}: not a symbol with its path, or a relation between two;"
                " graphs of strokes are not read"
            )
    return graph
