"""Written ink with its box, and the node that each piece writes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from semihmer.compose.geometry import Box, around, box_of
from semihmer.ink.strokes import Strokes
from semihmer.latex.tree import Node


class Piece(NamedTuple):
    """Moves are gathered, and applied to the strokes once at the end."""

    node: Node
    strokes: Strokes
    scale: float = 1
    x: float = 0
    y: float = 0

    def placed(self) -> Strokes:
        return [stroke * self.scale + (self.x, self.y) for stroke in self.strokes]


@dataclass(frozen=True)
class Block:
    pieces: list[Piece]
    box: Box

    def moved(self, x: float, y: float, scale: float = 1) -> "Block":
        """Scaled about the origin first."""
        pieces = [
            Piece(p.node, p.strokes, p.scale * scale, p.x * scale + x, p.y * scale + y)
            for p in self.pieces
        ]
        return Block(pieces, self.box.moved(x, y, scale))


def inked(node: Node, strokes: Strokes) -> Block:
    return Block([Piece(node, strokes)], box_of(strokes))


def joined(blocks: Iterable[Block]) -> Block:
    blocks = list(blocks)
    return Block([p for block in blocks for p in block.pieces], around(b.box for b in blocks))
