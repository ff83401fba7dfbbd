"""A formula's tree, written out in one hand."""

import numpy as np

from semihmer.compose.block import Block, inked, joined
from semihmer.compose.geometry import Box, around, box_of, gap_kind, script_frame
from semihmer.compose.hand import Hand
from semihmer.compose.likenesses import MARKS
from semihmer.compose.stretching import fitted, root_around
from semihmer.compose.unread import SPACE, STRUCK, strike
from semihmer.latex.idioms import is_column_sum
from semihmer.latex.symbol_table import kind_of
from semihmer.latex.tokens import FONTS, LIMITS_BELOW, MATRIX, TEXT
from semihmer.latex.tree import Node, Row

_BARS = ("|", r"\parallel")
_SMALLEST = 0.36  # scripts within scripts shrink no further than this


class Layout:
    """Each method gives a block whose axis is y = 0. `size` is the row's scale on the page."""

    def __init__(self, hand: Hand, crowded: bool = False) -> None:
        self._hand, self._rng = hand, hand.rng
        self._limits_lot = self._rng.random()
        self._spacing = self._rng.uniform(0.1, 0.7) if crowded else 1

    def row(self, row: Row, size: float = 1) -> Block:
        bodies = [self._body(node, size) for node in row]
        blocks = [self._scripted(node, body, size) for node, body in zip(row, bodies, strict=True)]
        for index, span in _bracket_spans(row):
            inner = [block.box for block in blocks[span]]
            if inner and (inner_box := around(inner)).height > bodies[index].box.height:
                always = any(node.token == MATRIX for node in row[span])
                body = self._stretched(row[index], bodies[index], inner_box, always)
                blocks[index] = self._scripted(row[index], body, size)

        placed, right, drift, last = list[Block](), 0.0, 0.0, ""
        tightness = (0.5 + 0.5 * min(size, 1) ** 2) * self._spacing
        for node, block in zip(row, blocks, strict=True):
            if placed:
                right += self._hand.habit(gap_kind(last, node.token))[0] * tightness
                drift = 0.9 * drift + self._rng.gauss(0, 0.035)
            placed.append(block.moved(right - block.box.left, drift))
            right, last = placed[-1].box.right, node.token
        return joined(placed)

    def _part(self, row: Row, size: float, scale: float) -> Block:
        scale = max(scale, min(_SMALLEST / size, 0.9))
        return self.row(row, size * scale).moved(0, 0, scale)

    def _body(self, node: Node, size: float) -> Block:
        token = node.token
        if not token:
            return Block([], Box(0, -0.4, 0, 0.5))
        if token == SPACE:
            return Block([], Box(0, 0, self._rng.uniform(0.15, 0.8), 0))
        if token == STRUCK:
            slip = self.row(node.cells[0][0], size)
            return joined([slip, inked(node, strike(slip.box, len(slip.pieces), self._rng))])
        if token == r"\overline" and node.arguments[0][0].token == ")":
            return self._long_division(node, size)
        if token == TEXT:
            return self.row(node.arguments[0], size)
        if token in FONTS:
            letter = node.arguments[0][0]
            return inked(letter, self._hand.write(f"{token} {letter.token}"))
        if token in MARKS:
            return self._marked(node, size)
        special = {r"\frac": self._fraction, r"\sqrt": self._root, r"\binom": self._binomial}
        if write := {**special, MATRIX: self._matrix}.get(token):
            return write(node, size)
        return inked(node, self._hand.write(token))

    def _scripted(self, node: Node, body: Block, size: float) -> Block:
        if not node.scripts:
            return body
        is_integral = node.token.endswith("int")
        stacks = node.token in LIMITS_BELOW or kind_of(node.token) == "large"
        if stacks and self._limits_lot < (0.3 if is_integral else 0.9):
            return joined([body, *(self._limit(node, m, body.box, size) for m in node.scripts)])
        top, bottom, unit = script_frame(node.token, body.box)
        scripts = {}
        for mark, row in node.scripts.items():
            scale, gap, reach = self._hand.habit(mark)
            script = self._part(row, size, scale)
            if mark == "^":
                # A flat script, such as a minus, must still stand clear of the base's middle.
                y = top + min(reach * unit, 0.8 * script.box.height) - script.box.bottom
            else:
                y = bottom - min(reach * unit, 0.7 * script.box.height) - script.box.top
                gap -= 0.3 * body.box.width * is_integral
            scripts[mark] = script.moved(body.box.right + gap - script.box.left, y)
        if len(scripts) > 1:
            push = max(scripts["^"].box.bottom - scripts["_"].box.top + 0.15, 0) / 2
            scripts = {"^": scripts["^"].moved(0, -push), "_": scripts["_"].moved(0, push)}
        return joined([body, *scripts.values()])

    def _limit(self, node: Node, mark: str, base: Box, size: float) -> Block:
        scale, gap, shift = self._hand.habit("limit")
        limit = self._part(node.scripts[mark], size, scale)
        y = base.top - gap - limit.box.bottom if mark == "^" else base.bottom + gap - limit.box.top
        return limit.moved(base.centre + shift - limit.box.centre, y)

    def _fraction(self, node: Node, size: float) -> Block:
        scale, above, below, beyond = self._hand.habit("fraction")
        parts = [
            self._part(row, size, scale * self._rng.uniform(0.92, 1.08)) for row in node.arguments
        ]
        half = max(max(part.box.width for part in parts) + beyond, 0.6) / 2
        strokes = self._hand.write(r"\frac")
        wobble = min(box_of(strokes).height, 0.1 + 0.08 * half, 0.35) / 2
        bar = inked(node, fitted(strokes, Box(-half, -wobble, half, wobble)))
        heights = (
            -max(above, wobble) - parts[0].box.bottom,
            max(below, wobble) - parts[1].box.top,
        )
        placed = [
            part.moved(self._rng.gauss(0, 0.25) * (half - part.box.width / 2) - part.box.centre, y)
            for part, y in zip(parts, heights, strict=True)
        ]
        return joined([bar, *placed]).moved(0, self._rng.gauss(0.05, 0.1))

    def _root(self, node: Node, size: float) -> Block:
        scale, above, right, below = self._hand.habit("root")
        radicand = self._part(node.arguments[0], size, scale)
        left, top, end, bottom = radicand.box
        top, end = min(top, bottom - 0.5) - max(above, 0.3), max(end + right, left + 0.3)
        inner = Box(left - self._rng.uniform(0.05, 0.4), top, end, bottom + below)
        sign = inked(node, root_around(*self._hand.root(), inner))
        if not node.index:
            return joined([sign, radicand])
        index = self._part(node.index, size, self._rng.uniform(0.4, 0.65))
        x = (sign.box.left + inner.left) / 2 + self._rng.uniform(-0.15, 0.05) - index.box.right
        y = inner.top + self._rng.uniform(0.15, 0.4) * inner.height - index.box.bottom
        return joined([sign, index.moved(x, y), radicand])

    def _marked(self, node: Node, size: float) -> Block:
        uniform, strokes = self._rng.uniform, self._hand.write(node.token)
        if node.token == r"\textcircled":
            base = self._part(node.arguments[0], size, uniform(0.6, 0.85))
            x, y = (max(n / 2 + uniform(0.15, 0.3), 0.5) for n in (base.box.width, base.box.height))
            ring = Box(-x, -y, x, y).moved(base.box.centre, base.box.middle)
            return joined([inked(node, fitted(strokes, ring)), base])
        if node.token.startswith(r"\x"):  # an arrow or an equals sign, under its condition
            note = self._part(node.arguments[0], size, uniform(0.55, 0.8))
            half = note.box.width / 2 + uniform(0.2, 0.6)
            sign = inked(node, fitted(strokes, Box(-half, -0.05, half, 0.3)))
            return joined(
                [sign, note.moved(-note.box.centre, -uniform(0.1, 0.3) - note.box.bottom)]
            )
        base, own = self.row(node.arguments[0], size), box_of(strokes)
        is_dots = node.token.endswith("dot")
        half = own.width / 2 if is_dots else max(base.box.width * uniform(0.8, 1.2), 0.5) / 2
        gap, centre = uniform(0.12, 0.4), base.box.centre + self._rng.gauss(0.05, 0.08)
        top = (
            base.box.bottom + gap
            if node.token == r"\underline"
            else base.box.top - gap - own.height
        )
        mark = fitted(strokes, Box(centre - half, top, centre + half, top + own.height))
        return joined([inked(node, mark), base])

    def _binomial(self, node: Node, size: float) -> Block:
        column = self._grid([[row] for row in node.arguments], size, flush_left=False)
        opening, closing = (
            self._stretched(node, inked(node, self._hand.write(token)), column.box, True)
            for token in "()"
        )
        gap = self._rng.uniform(0.05, 0.4)
        opening = opening.moved(column.box.left - gap - opening.box.right, 0)
        return joined(
            [opening, column, closing.moved(column.box.right + gap - closing.box.left, 0)]
        )

    def _long_division(self, node: Node, size: float) -> Block:
        """The bar sets out from the top of the bracket, which some write as a straight line."""
        uniform, (bracket, *digits) = self._rng.uniform, node.arguments[0]
        dividend = self.row(digits, size)
        left, top, right, bottom = dividend.box
        left, top = left - uniform(0.1, 0.4), top - uniform(0.15, 0.45)
        shape, width = self._rng.choice([(")", 0.3), (")", 0.45), ("|", 0.1)])
        side = fitted(
            self._hand.write(shape), Box(left - width, top, left, bottom + uniform(0, 0.3))
        )
        points = np.concatenate(side)
        start = points[points[:, 1].argmin(), 0]
        bar = self._rule(node, start, right + uniform(0, 0.4), top)
        return joined([inked(bracket, side), bar, dividend])

    def _rule(self, node: Node, left: float, right: float, y: float) -> Block:
        return inked(node, fitted(self._hand.write("-"), Box(left, y - 0.05, right, y + 0.05)))

    def _column_sum(self, lines: list[Node | Row], size: float) -> Block:
        """The numbers stand flush right, and the rule is as wide as the widest."""
        uniform = self._rng.uniform
        rows = [own.arguments[0] if isinstance(own, Node) else own for own in lines]
        blocks = [self.row(row, size) for row in rows]
        width, down = max(block.box.width for block in blocks), uniform(0.2, 0.6)
        placed, bottom = [], 0.0
        for line, block in zip(lines, blocks, strict=True):
            shift = self._rng.gauss(0, 0.12) - block.box.right
            placed.append(block.moved(shift, bottom + down * uniform(0.7, 1.3) - block.box.top))
            bottom = placed[-1].box.bottom
            if isinstance(line, Node):
                bottom += uniform(0.1, 0.45)
                placed.append(self._rule(line, -width - uniform(0, 0.5), uniform(0, 0.5), bottom))
        return joined(placed).moved(0, -bottom / 2)

    def _matrix(self, node: Node, size: float) -> Block:
        if is_column_sum(node):
            lines = [line[0] for line in node.cells]
            ruled = [own[0] if own[0].token == r"\underline" else own for own in lines]
            return self._column_sum(ruled, size)
        is_system = any(
            kind_of(n.token) == "relation" for line in node.cells for cell in line for n in cell
        )
        return self._grid(node.cells, size, flush_left=is_system)

    def _grid(self, cells: list[list[Row]], size: float, flush_left: bool) -> Block:
        uniform = self._rng.uniform
        scale, across, down = uniform(0.8, 1), uniform(0.8, 1.7), uniform(0.3, 0.9)
        lines = [
            {column: self._part(cell, size, scale) for column, cell in enumerate(line) if cell}
            for line in cells
        ]
        widths = [
            max((line[column].box.width for line in lines if column in line), default=0.5)
            for column in range(max(map(len, cells)))
        ]
        placed, bottom = [], 0.0
        for line in lines:
            box = around(block.box for block in line.values())
            y = bottom + down * uniform(0.7, 1.3) - min(box.top, -0.3)
            for column, block in line.items():
                slack = 0 if flush_left else (widths[column] - block.box.width) / 2
                x = sum(widths[:column]) + column * across + slack + self._rng.gauss(0, 0.12)
                placed.append(block.moved(x - block.box.left, y))
            bottom = y + max(box.bottom, 0.3)
        grid = joined(placed)
        return grid.moved(0, -grid.box.middle)

    def _stretched(self, node: Node, bracket: Block, inner: Box, always: bool) -> Block:
        """Writers let a bracket grow with its content, but often not all the way."""
        own, uniform = bracket.box, self._rng.uniform
        share = (
            uniform(0.8, 1.15) if always else uniform(0.45, 1.2) * min(inner.height / 2.2, 1) ** 2
        )
        top = own.top + share * min(inner.top - own.top, 0)
        bottom = own.bottom + share * max(inner.bottom - own.bottom, 0)
        width = own.width * ((bottom - top) / max(own.height, 0.2)) ** 0.45
        return inked(node, fitted(bracket.pieces[0].placed(), Box(0, top, width, bottom)))


def _bracket_spans(row: Row) -> list[tuple[int, slice]]:
    """Each bracket with what it encloses, inner ones first. An open one runs to the row's end."""
    spans, opened = [], list[int]()
    for index, node in enumerate(row):
        kind, is_bar = kind_of(node.token), node.token in _BARS
        if node.arguments:
            continue
        if opened and (kind == "closing" or (is_bar and row[opened[-1]].token == node.token)):
            span = slice(opened[-1] + 1, index)
            spans += [(opened.pop(), span), (index, span)]
        elif kind == "opening" or is_bar:
            opened.append(index)
    return spans + [
        (index, slice(index + 1, None)) for index in opened if row[index].token not in _BARS
    ]
