"""A listed formula made fit to compose: within the vocabulary, of a set length, and varied."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from random import Random

from semihmer.compose.likenesses import MARKS
from semihmer.latex.symbol_table import kind_of
from semihmer.latex.tokens import FONTS, FUNCTIONS, MATRIX, TEXT
from semihmer.latex.tree import Node, Row, all_nodes, all_rows, tokens_of

STRUCTURES = frozenset({r"\frac", r"\sqrt", r"\binom", MATRIX, TEXT, *FONTS, *MARKS})

_STAND_INS = {
    r"\partial": "d",
    r"\prod": r"\sum",
    r"\oint": r"\int",
    r"\iint": r"\int",
    r"\circ": "0",
    r"\langle": "(",
    r"\rangle": ")",
    r"\lfloor": "[",
    r"\rfloor": "]",
    r"\parallel": "|",
    r"\angle": "",
    r"\%": "",
    r"\dagger": r"\prime",
    ";": ",",
}
_EXCHANGEABLE = ("letter", "operator", "relation")
_BEFORE_SETS = (r"\in", r"\notin", r"\subset", r"\subseteq", r"\rightarrow")
_JOINTS = ("relation", "operator", "punctuation")
# A binomial looks like a column vector, so the reading that claims less should be the likelier.
_COLUMN_SHARE = 0.65
_UNWRITTEN = "<unwritten>"  # marks a node that nothing can stand in for


class Wording:
    def __init__(self, writable: Mapping[str, int], max_tokens: int, renaming: float) -> None:
        """`writable` has the counts of tokens, and of fonts with letters, such as `\\mathbb R`."""
        self._writable, self._max_tokens, self._renaming = set(writable), max_tokens, renaming
        self._by_kind: dict[str, list[str]] = defaultdict(list)
        for token in sorted(self._writable - STRUCTURES):
            if " " not in token:
                # Rare tokens stand in more often than they occur, yet less than common ones.
                self._by_kind[kind_of(token)] += [token] * round(max(writable[token], 1) ** 0.4)

    def fit(self, row: Row, rng: Random) -> Row:
        """Changes `row`. The result is empty if no part of it can be written."""
        while row and row[-1].token in (".", ",") and not row[-1].scripts:  # a sentence's
            row.pop()
        row = self._cut(self._within_vocabulary(row, {}, rng), rng)
        if rng.random() < self._renaming:
            self._rename(row, rng)
        for before, node in pairwise(row):  # lists that lost their fonts have x \in R
            if (
                before.token in _BEFORE_SETS
                and rf"\mathbb {node.token}" in self._writable
                and rng.random() < 0.5
            ):
                node.token, node.arguments = r"\mathbb", [[Node(node.token)]]
        return row

    def _within_vocabulary(self, row: Row, stand_ins: dict[str, str], rng: Random) -> Row:
        result: Row = []
        for node in row:
            for inner in node.rows():
                inner[:] = self._within_vocabulary(inner, stand_ins, rng)
            node.scripts = {mark: script for mark, script in node.scripts.items() if script}
            if self._may_be_a_column(node) and rng.random() < _COLUMN_SHARE:
                column = Node(MATRIX, cells=[[cell] for cell in node.arguments])
                result += [Node("("), column, Node(")", scripts=node.scripts)]
            elif self.is_writable(node):
                result.append(node)
            elif replacement := self._replacement(node, stand_ins, rng):
                if node.token == MATRIX and result and result[-1].token == r"\{":
                    result.pop()  # one line of a system needs no brace
                if node.scripts:
                    replacement[-1].scripts = {**replacement[-1].scripts, **node.scripts}
                result += replacement
        return result

    def _may_be_a_column(self, node: Node) -> bool:
        return node.token == r"\binom" and MATRIX in self._writable and self.is_writable(node)

    def is_writable(self, node: Node) -> bool:
        if not node.token:
            return bool(node.scripts)
        if not all(node.arguments) or (node.arguments and node.token not in STRUCTURES):
            return False
        if node.index and node.token != r"\sqrt":
            return False
        if node.token in FONTS:
            return f"{node.token} {node.arguments[0][0].token}" in self._writable
        return node.token in self._writable and all(any(line) for line in node.cells)

    def _replacement(self, node: Node, stand_ins: dict[str, str], rng: Random) -> Row:
        token = node.token
        if node.index:
            return [Node(_UNWRITTEN)]
        if token == MATRIX:
            return rng.choice(rng.choice(node.cells))
        if token == r"\binom" and r"\frac" in self._writable and all(node.arguments):
            return [Node(r"\frac", node.arguments)]
        if node.arguments:  # an accent, a font or a frame: what it holds remains
            return node.arguments[-1]
        if token in FUNCTIONS:
            return self._within_vocabulary([Node(letter) for letter in token[1:]], stand_ins, rng)
        if token not in stand_ins:
            stand_ins[token] = self._stand_in(token, rng)
        return [Node(stand_ins[token])] if stand_ins[token] else []

    def _stand_in(self, token: str, rng: Random) -> str:
        if not token or _STAND_INS.get(token) == "":
            return ""
        if _STAND_INS.get(token) in self._writable:
            return _STAND_INS[token]
        others = self._by_kind[kind] if (kind := kind_of(token)) in _EXCHANGEABLE else []
        return rng.choice(others) if others else _UNWRITTEN

    def _cut(self, row: Row, rng: Random) -> Row:
        """A run of whole terms that is short enough, and has nothing that cannot be written."""
        sizes = [self._size(node) for node in row]
        if sum(sizes) <= self._max_tokens and rng.random() < 1 - sum(sizes) / (
            2 * self._max_tokens
        ):
            return row
        joints = [-1, *_joints(row), len(row)]
        limit = self._max_tokens * rng.uniform(0.3, 1)
        first = rng.randrange(len(joints) - 1)
        start, end = joints[first] + 1, joints[first + 1]
        if sum(sizes[start:end]) > self._max_tokens:
            inner = [part for node in row[start:end] for part in node.rows() if len(part) > 2]
            return self._cut(rng.choice(inner), rng) if inner else []
        end = max(j for j in joints[first + 1 :] if j == end or sum(sizes[start:j]) <= limit)
        start = min(
            j + 1
            for j in joints
            if j + 1 == start or (sum(sizes[j + 1 : end]) <= limit and j < start)
        )
        return row[start:end]

    def _size(self, node: Node) -> int:
        tokens = tokens_of([node])
        return len(tokens) + self._max_tokens * (_UNWRITTEN in tokens)

    def _rename(self, row: Row, rng: Random) -> None:
        """A letter changes throughout, as a variable would; digits change one by one."""
        nodes = list(all_nodes(row))
        fixed = {inner for n in nodes if n.token in (TEXT, *FONTS) for inner in n.arguments[0]}
        letters = sorted(
            {node.token for node in nodes if kind_of(node.token) == "letter"} - STRUCTURES
        )
        names = {old: rng.choice(self._by_kind["letter"]) for old in letters if rng.random() < 0.4}
        for node in nodes:
            if node in fixed:
                continue
            if kind_of(node.token) == "digit" and rng.random() < 0.25:
                node.token = rng.choice(self._by_kind["digit"])
            node.token = names.get(node.token, node.token)


def _joints(row: Row) -> list[int]:
    """The relations, operators and commas that no bracket encloses."""
    joints, depth = [], 0
    for index, node in enumerate(row):
        kind = "other" if node.arguments else kind_of(node.token)
        depth = max(depth + (kind == "opening") - (kind == "closing"), 0)
        if index and not depth and kind in _JOINTS and not node.scripts:
            joints.append(index)
    return joints


def recombine(row: Row, donor: Row, rng: Random) -> Row:
    """A term, script or argument of `row` gives way to one of `donor`. Changes both."""
    own, other = (rng.choice(_terms(formula)) for formula in (row, donor))
    own[0][own[1]] = other[0][other[1]]
    return row


def _terms(formula: Row) -> list[tuple[Row, slice]]:
    fixed = {id(n.arguments[0]) for n in all_nodes(formula) if n.token in (TEXT, *FONTS)}
    terms = []
    for row in all_rows(formula):
        joints = [-1, *_joints(row), len(row)] if id(row) not in fixed else []
        terms += [(row, slice(a + 1, b)) for a, b in pairwise(joints) if b > a + 1]
    return terms
