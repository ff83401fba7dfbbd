"""What annotated ink shows: each writer's symbols, and habits of layout."""

import re
from collections.abc import Container, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from semihmer.compose.bank import Bank
from semihmer.compose.geometry import Box, around, box_of, gap_kind, script_frame
from semihmer.compose.proportions import Seen, fit, is_usual
from semihmer.compose.stretching import WHOLE_SIZES
from semihmer.data.records import Record, unpack_strokes
from semihmer.ink.drawing import Image, simplified
from semihmer.ink.strokes import Strokes
from semihmer.ink.symbols import link_symbols
from semihmer.latex.parser import parse
from semihmer.latex.tokens import INKLESS, TAKES_LIMITS
from semihmer.latex.tree import Node, Row, all_nodes, all_rows, written


class Cutting(NamedTuple):
    """A row's grey ink in a picture."""

    image: Image
    owners: NDArray[np.int16]  # each pixel's node in the row, or -1
    marks: list[set[int]]  # for each node, the connected marks that it has a part in
    unit: float  # pixels to the strokes' unit


class Annotated:
    """A formula whose every symbol has its strokes. Only the `clean` ones are fit to write with."""

    def __init__(
        self,
        writer: str,
        tree: Row,
        strokes: dict[Node, Strokes],
        clean: Container[Node],
        cutting: Cutting | None = None,
    ) -> None:
        self.writer, self.tree, self.strokes, self.clean = writer, tree, strokes, clean
        self.seen = {node: Seen(node.token, box_of(own)) for node, own in strokes.items()}
        self.cutting = cutting

    @staticmethod
    def is_complete(tree: Row, strokes: Container[Node]) -> bool:
        """Whether every part has ink, so that it can be measured."""
        return all(row and all(node in strokes for node in row) for row in all_rows(tree))

    def extent(self, row: Row, origin: Node) -> Box:
        """The box of all the row's ink, in the units of `origin`'s row."""
        box, base = around(self.seen[node].box for node in all_nodes(row)), self.seen[origin]
        return box.moved(0, -base.axis / base.scale, 1 / base.scale)

    def own(self, node: Node) -> Box:
        seen = self.seen[node]
        return seen.box.moved(0, -seen.axis / seen.scale, 1 / seen.scale)

    def scale(self, row: Row, origin: Node) -> float:
        return self.seen[row[0]].scale / self.seen[origin].scale


def survey(records: Iterable[Record], harvested: Iterable[Annotated] = ()) -> Bank:
    from_pictures = list(harvested)
    formulas = [formula for record in records if (formula := _annotated(record))] + from_pictures
    rows = [[f.seen[node] for node in row] for f in formulas for row in all_rows(f.tree)]
    bank = Bank(fit(rows))
    bank.on_paper = {formula.writer for formula in from_pictures}
    for formula in formulas:
        for row in all_rows(formula.tree):
            for node in row:
                _keep_symbol(bank, formula, node)
                _measure_parts(bank, formula, node)
            for left, right in pairwise(row):
                gap = formula.extent([right], left).left - formula.extent([left], left).right
                bank.add_habit(formula.writer, gap_kind(left.token, right.token), gap)
    return bank


def _annotated(record: Record) -> Annotated | None:
    if not record.get("symbols"):
        return None
    tree = parse(record["truth"])
    tokens, strokes = written(tree), simplified(unpack_strokes(record))
    links = link_symbols([token for token, _ in tokens], record["symbols"])
    own = {
        node: [strokes[index] for index in link]
        for (token, node), link in zip(tokens, links, strict=True)
        if node and link and token not in INKLESS
    }
    if not Annotated.is_complete(tree, own):
        return None
    # Where no writer is named, files that differ only in their last number are taken for one's.
    return Annotated(record.get("writer") or re.sub(r"\d+$", "", record["id"]), tree, own, own)


def _keep_symbol(bank: Bank, formula: Annotated, node: Node) -> None:
    box, seen = formula.own(node), formula.seen[node]
    is_fit = node.token in WHOLE_SIZES or is_usual(box, bank.usual[node.token])
    if is_fit and node in formula.clean:
        origin = (seen.box.left, seen.axis)
        strokes = [(stroke - origin) / seen.scale for stroke in formula.strokes[node]]
        bank.add(formula.writer, node.token, strokes)


def _measure_parts(bank: Bank, formula: Annotated, node: Node) -> None:
    def add(kind: str, row: Row, *habit: float) -> None:
        bank.add_habit(formula.writer, kind, formula.scale(row, node), *habit)

    own = formula.own(node)
    if node.token == r"\frac":
        above, below = (formula.extent(row, node) for row in node.arguments)
        gaps = own.middle - above.bottom, below.top - own.middle
        add("fraction", node.arguments[0], *gaps, own.width - max(above.width, below.width))
    elif node.token == r"\sqrt":
        inner = formula.extent(node.arguments[0], node)
        reach = inner.top - own.top, own.right - inner.right, own.bottom - inner.bottom
        add("root", node.arguments[0], *reach)
    for mark, row in node.scripts.items():
        script, (top, bottom, unit) = formula.extent(row, node), script_frame(node.token, own)
        if node.token not in TAKES_LIMITS:
            reach_in = script.bottom - top if mark == "^" else bottom - script.top
            add(mark, row, script.left - own.right, reach_in / unit)
        elif node.token != r"\int":
            gap = own.top - script.bottom if mark == "^" else script.top - own.bottom
            add("limit", row, gap, script.centre - own.centre)
