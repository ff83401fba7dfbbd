"""New formulas from the grey ink of labelled pictures, cut where their symbols do not touch.

Strokes traced from a picture lose its blur and its run-together symbols. These pieces keep them.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from semihmer.compose.geometry import Box, around, gap_kind
from semihmer.compose.hand import Hand
from semihmer.compose.proportions import Usual, is_usual
from semihmer.compose.stretching import WHOLE_SIZES
from semihmer.compose.survey import Annotated
from semihmer.compose.wording import Wording
from semihmer.ink.drawing import Image
from semihmer.ink.strokes import Strokes
from semihmer.latex.tree import Row, all_nodes, tokens_of, written
from semihmer.settings.render import RenderSettings

_CANDIDATES = 40  # places tried for each run
_DIGIT_HEIGHT = 1.17  # in symbol sizes, as pictures are scaled for reading
_MAX_OVERLAP = 0.03  # of two neighbours that may be parted, in digit heights
_COST_OF_CHANGE = {"0": 0.8, "a": 2.5, "A": 2.5}  # against 1 for each node that a run covers

Tokens = tuple[str, ...]


class Spliced(NamedTuple):
    image: Image
    tokens: list[str]
    boxes: Strokes  # two corners of each symbol
    links: list[list[int]]  # for each token, the index of its box


def _shape(tokens: Iterable[str]) -> Tokens:
    """The same for nodes that differ only in which digits or letters they have."""
    return tuple(
        t if len(t) > 1 or not t.isalnum() else "0" if t.isdigit() else "a" if t.islower() else "A"
        for t in tokens
    )


class _Line:
    """A picture's row of nodes, and where it may be cut."""

    def __init__(self, formula: Annotated, usual: dict[str, Usual]) -> None:
        assert formula.cutting
        self.formula, self.cutting, row = formula, formula.cutting, formula.tree
        self.scale = formula.seen[row[0]].scale
        self.tokens = [tuple(tokens_of([node])) for node in row]
        self.shapes = [_shape(tokens) for tokens in self.tokens]
        self.boxes = [around(formula.seen[n].box for n in all_nodes([node])) for node in row]
        # A symbol of an odd size has likely lost a stroke to its neighbour, or gained one.
        odd = [
            n.token not in WHOLE_SIZES and not is_usual(formula.own(n), usual[n.token]) for n in row
        ]
        inner = (i for i in range(1, len(row)) if not (odd[i - 1] or odd[i]) and self._is_cut(i))
        self.cuts = {0, len(row), *inner}

    def _is_cut(self, place: int) -> bool:
        before, after = set[int](), set[int]()
        for index, marks in enumerate(self.cutting.marks):
            (before if index < place else after).update(marks)
        overlap = around(self.boxes[:place]).right - around(self.boxes[place:]).left
        return before.isdisjoint(after) and overlap < _MAX_OVERLAP * self.scale


@dataclass(frozen=True)
class _Run:
    line: _Line
    start: int
    end: int

    @property
    def nodes(self) -> Row:
        return self.line.formula.tree[self.start : self.end]


class Splicer:
    """The formulas must have been surveyed, which gives them their scales and axes."""

    def __init__(
        self,
        formulas: Iterable[Annotated],
        usual: dict[str, Usual],
        wording: Wording,
        render: RenderSettings,
    ) -> None:
        self.wording, self._render = wording, render
        self._starts: dict[Tokens, list[tuple[_Line, int]]] = defaultdict(list)
        self._exact: dict[Tokens, list[tuple[_Line, int]]] = defaultdict(list)
        for line in (_Line(formula, usual) for formula in formulas if formula.cutting):
            for start in sorted(line.cuts)[:-1]:
                self._starts[line.shapes[start]].append((line, start))
                self._exact[line.tokens[start]].append((line, start))

    def __call__(self, row: Row, hand: Hand) -> Spliced | None:
        """The row, or one with other digits and letters here and there. None if parts lack."""
        wanted, runs = [tuple(tokens_of([node])) for node in row], list[_Run]()
        while wanted:
            if not (run := self._best_run(wanted, hand.rng)):
                return None
            runs.append(run)
            wanted = wanted[run.end - run.start :]
        return self._pasted(runs, hand)

    def _best_run(self, wanted: list[Tokens], rng: Random) -> _Run | None:
        shapes, best, most = [_shape(tokens) for tokens in wanted], None, -math.inf
        pools = filter(None, (self._exact.get(wanted[0]), self._starts.get(shapes[0])))
        for line, start in (p for pool in pools for p in rng.choices(pool, k=_CANDIDATES // 2)):
            merit = rng.random()
            pairs = zip(line.tokens[start:], line.shapes[start:], wanted, shapes, strict=False)
            for end, (own, own_shape, tokens, shape) in enumerate(pairs, start + 1):
                if own_shape != shape:
                    break
                changes = (kind for a, b, kind in zip(own, tokens, shape, strict=True) if a != b)
                merit += 1 - sum(_COST_OF_CHANGE[kind] for kind in changes)
                if end in line.cuts and merit > most:
                    best, most = _Run(line, start, end), merit
        return best

    def _pasted(self, runs: list[_Run], hand: Hand) -> Spliced | None:
        render, digit = self._render, _DIGIT_HEIGHT * self._render.symbol_size
        pieces, boxes, tokens, links = [], list[Box](), list[str](), list[list[int]]()
        x = y = 0.0
        for number, run in enumerate(runs):
            line, nodes, seen = run.line, run.nodes, run.line.formula.seen
            if number:
                x += (
                    digit
                    * hand.habit(gap_kind(runs[number - 1].nodes[-1].token, nodes[0].token))[0]
                )
            zoom = digit / line.scale * math.exp(hand.rng.gauss(0, 0.06))
            extent = around(line.boxes[run.start : run.end])
            shift = x - extent.left * zoom, y - seen[nodes[0]].axis * zoom
            image, left, top = _cut_out(run, zoom)
            pieces.append((image, round(left + shift[0]), round(top + shift[1])))
            for token, node in written(nodes):
                tokens.append(token)
                links.append([len(boxes)] if node else [])
                boxes += [seen[node].box.moved(*shift, zoom)] if node else []
            x += extent.width * zoom
            y = 0.7 * (shift[1] + seen[nodes[-1]].axis * zoom) + hand.rng.gauss(0, 0.05 * digit)

        whole = around(Box(x, y, x + own.shape[1], y + own.shape[0]) for own, x, y in pieces)
        height, width = (round(n) + 2 * render.margin for n in (whole.height, whole.width))
        if height > render.max_height or width > render.max_width:
            return None
        page = np.zeros((height, width), np.uint8)
        right, down = render.margin - round(whole.left), render.margin - round(whole.top)
        for image, left, top in pieces:
            under = page[top + down :, left + right :][: image.shape[0], : image.shape[1]]
            np.maximum(under, image, out=under)
        corners = [np.reshape(box.moved(right, down), (2, 2)) for box in boxes]
        return Spliced(page, tokens, corners, links)


def _cut_out(run: _Run, zoom: float) -> tuple[Image, float, float]:
    """The run's ink at `zoom` pixels to the unit, and its left and top at that size."""
    cutting = run.line.cutting
    own = (cutting.owners >= run.start) & (cutting.owners < run.end)
    left, top, width, height = cv2.boundingRect(own.astype(np.uint8))
    ink, factor = (
        (cutting.image * own)[top : top + height, left : left + width],
        zoom / cutting.unit,
    )
    size = max(round(width * factor), 1), max(round(height * factor), 1)
    small = cv2.resize(ink, size, interpolation=cv2.INTER_AREA)
    return np.asarray(small, np.uint8), left * factor, top * factor
