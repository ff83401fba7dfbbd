"""A page of strokes and a picture, behind one interface for cutting pieces out of them."""

from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.detector.view import strengthened, view_of
from semihmer.errors import InputError
from semihmer.ink.drawing import Image, draw
from semihmer.ink.strokes import Strokes, bounds, stroke_bounds, symbol_size
from semihmer.layout.marks import Boxes, Indices, Marks, marks_of_ink, marks_of_writing
from semihmer.pictures.darkness import Colour, grey_ink
from semihmer.pictures.writing import Writing, find_writing

Box = tuple[float, float, float, float]  # left, top, right and bottom

_PEN = 1.3  # pixels, in the detector's view
_SLACK = 0.15  # in symbol sizes: how far a detected box may be off
_OWN_SHARE = 0.4  # of a mark, which must lie in a box to belong to it
_INK = 100  # of 255


class Piece(NamedTuple):
    content: Strokes | Writing
    box: Box  # in the sheet's units
    chance: float = 1  # the detector's, that this is a formula


class InkSheet:
    """Its units are the strokes', from their top left corner."""

    def __init__(self, strokes: Strokes) -> None:
        self._strokes, (self._origin, far) = strokes, bounds(strokes)
        self.size, self._extent = symbol_size(strokes), far - self._origin
        self.area = float(np.prod(self._extent + 3 * self.size))
        self._boxes = np.hstack(stroke_bounds(strokes)) - np.tile(self._origin, 2)

    @cached_property
    def marks(self) -> Marks:
        return marks_of_ink(self._strokes)

    def view(self, factor: float) -> Image:
        width, height = (self._extent * factor).astype(int) + 2
        placed: Strokes = [(stroke - self._origin) * factor + 0.5 for stroke in self._strokes]
        return strengthened(draw(placed, height, width, _PEN))

    def whole(self) -> Piece:
        return Piece(self._strokes, box_around(self._boxes))

    def line(self, marks: Indices) -> Piece:
        return Piece([self._strokes[index] for index in marks], box_around(self._boxes[marks]))

    def fitted(self, boxes: Boxes) -> list[Piece | None]:
        """Each stroke goes whole to the box that holds most of it."""
        slack, own = (
            _SLACK * self.size,
            self._boxes[:, None] + (-1e-3, -1e-3, 1e-3, 1e-3) * np.array(self.size),
        )
        low = np.maximum(own[..., :2], boxes[:, :2] - slack)
        high = np.minimum(own[..., 2:], boxes[:, 2:] + slack)
        shares = ((high - low).clip(0) / (own[..., 2:] - own[..., :2])).prod(-1)
        owners = np.where(shares.max(1) >= _OWN_SHARE, shares.argmax(1), -1)
        each = (np.flatnonzero(owners == number) for number in range(len(boxes)))
        return [self.line(marks) if len(marks) else None for marks in each]

    def in_input_units(self, box: Box | Boxes) -> Box:
        return box_around(np.atleast_2d(box) + np.tile(self._origin, 2))


class PictureSheet:
    """Its units are the pixels of `writing.colour`."""

    def __init__(self, writing: Writing) -> None:
        self._writing, self.size, self.area = writing, writing.size, float(writing.mask.size)

    @cached_property
    def marks(self) -> Marks:
        return marks_of_writing(self._writing)

    def view(self, factor: float) -> Image:
        return view_of(self._writing.colour, factor)

    def whole(self) -> Piece:
        return Piece(self._writing, box_around(self.marks.boxes))

    def line(self, marks: Indices) -> Piece:
        """Raises InputError if it is blank on its own."""
        box = box_around(self.marks.boxes[marks])
        place = self._around(box, self.size / 2)
        foreign = ~np.isin(self.marks.labels[place], [0, *(marks + 1)])
        return Piece(find_writing(_wiped(self._writing.colour[place], foreign, self.size)), box)

    def fitted(self, boxes: Boxes) -> list[Piece | None]:
        size = float(np.quantile(boxes[:, 3] - boxes[:, 1], 0.3)) / 2
        return [self._fitted(box, size) for box in boxes]

    def in_input_units(self, box: Box | Boxes) -> Box:
        return box_around(np.atleast_2d(box) / self._writing.scale)

    def _fitted(self, box: Boxes, size: float) -> Piece | None:
        """With the whole of each mark that is mostly in the box, and none of the others."""
        place = rows, columns = self._around(box, size)
        if not (colour := self._writing.colour[place]).size:
            return None
        # By its own darkest ink, so that pencil counts as much as the pen beside it.
        ink = (grey_ink(colour, 1.5 * size) > _INK).astype(np.uint8)
        count, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
        marks = labels.astype(int)
        corner, inside = np.tile([columns.start, rows.start], 2), np.zeros(ink.shape, bool)
        left, top, right, bottom = (
            (box - corner + _SLACK * size * np.r_[-1, -1, 1, 1]).clip(0).round().astype(int)
        )
        inside[top:bottom, left:right] = True
        is_own = np.bincount(marks[inside], minlength=count) >= _OWN_SHARE * stats[:, 4]
        # One that runs on out of sight is ruling, or has grown together with a neighbour.
        runs_on = np.zeros(count, bool)
        runs_on[np.r_[marks[0], marks[-1], marks[:, 0], marks[:, -1]]] = True
        kept = (ink > 0) & is_own[marks] & (inside | ~runs_on[marks])
        x, y, width, height = cv2.boundingRect(kept.astype(np.uint8))
        if not width:
            return None
        margin = round(size / 3)
        near = np.s_[
            max(y - margin, 0) : y + height + margin, max(x - margin, 0) : x + width + margin
        ]
        try:
            writing = find_writing(_wiped(colour, (ink > 0) & ~kept, size)[near])
        except InputError:
            return None
        return Piece(writing, box_around(np.add([[x, y, x + width, y + height]], corner)))

    def _around(self, box: Box | Boxes, margin: float) -> tuple[slice, slice]:
        left, top, right, bottom = np.add(box, margin * np.r_[-1, -1, 1, 1]).clip(0).astype(int)
        return slice(top, bottom), slice(left, right)


Sheet = InkSheet | PictureSheet


def _wiped(colour: Colour, foreign: NDArray[np.bool_], size: float) -> Colour:
    """With paper in place of the foreign marks."""
    colour, square = colour.copy(), np.ones((round(size / 2) | 1,) * 2, np.uint8)
    wiped = cv2.dilate(foreign.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
    colour[wiped] = cv2.morphologyEx(colour, cv2.MORPH_CLOSE, square)[wiped]
    return colour


def box_around(boxes: Boxes) -> Box:
    left, top, right, bottom = np.r_[boxes[:, :2].min(0), boxes[:, 2:].max(0)].tolist()
    return left, top, right, bottom
