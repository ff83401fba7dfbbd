"""Pages made of formulas, words and drawings, whose boxes are therefore exact."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from semihmer.compose.doodles import doodle
from semihmer.detector.lettering import Lettering, drawn
from semihmer.detector.pages import Page
from semihmer.detector.view import LINE, SYMBOL
from semihmer.ink.drawing import Image, scaled

_FAINT_SHARE, _FRAMED_SHARE, _SYSTEM_SHARE = 0.12, 0.05, 0.06


class Hand(NamedTuple):
    """What one composed page is made of."""

    formulas: Sequence[Image]
    words: Sequence[Image]


class _Piece(NamedTuple):
    image: Image
    is_formula: bool
    gap: float  # after it, in symbol sizes


def composed_page(shape: tuple[int, int], hand: Hand, lettering: Lettering, rng: Random) -> Page:
    view, boxes = np.zeros(shape, np.uint8), []
    is_sparse = rng.random() < 0.3  # each row then stands for a picture with nothing else in it
    spacing = rng.uniform(3, 7) if is_sparse else rng.choice([0.1, 0.4, 0.9, 1.6])
    top = rng.uniform(-1, 3) * SYMBOL
    while top < shape[0]:
        x, row = rng.expovariate(1 / 4) * SYMBOL, [*_row(hand, lettering, rng)]
        height = max(len(piece.image) for piece in row)
        for image, is_formula, gap in row:
            y = top + (height - len(image)) / 2 + rng.gauss(0, 1.5)
            strength = rng.uniform(0.35, 0.7) if rng.random() < _FAINT_SHARE else 1
            box = _paste(view, (image * strength).astype(np.uint8), round(x), round(y))
            if is_formula:
                boxes.append(box)
                if spacing > 0.5 and rng.random() < _FRAMED_SHARE:
                    _frame(view, box, rng)
            x += image.shape[1] + gap * SYMBOL
        top += height + (spacing * rng.uniform(0.5, 1.5) - 0.2) * SYMBOL
    return Page(view, np.reshape(boxes, (-1, 4)).astype(float))


def _row(hand: Hand, lettering: Lettering, rng: Random) -> Iterator[_Piece]:
    def formula(gap: float) -> _Piece:
        image = rng.choice(hand.formulas)
        if rng.random() < _SYSTEM_SHARE:
            image = _system(rng.choices(hand.formulas, k=rng.choice([2, 2, 3])), rng)
        return _Piece(scaled(image, rng.lognormvariate(0, 0.1)), True, gap)

    def words(count: int) -> Iterator[_Piece]:
        for _ in range(count):
            is_cut = hand.words and rng.random() < 0.75
            if (image := rng.choice(hand.words) if is_cut else lettering.word(rng)) is not None:
                yield _Piece(image, False, rng.uniform(0.3, 1.3))

    def number() -> Iterator[_Piece]:
        if (image := lettering.number(rng)) is not None:
            yield _Piece(image, False, rng.uniform(0.8, 2.5))

    kind = rng.choices(["alone", "columns", "numbered", "prose", "figure"], [3, 2.5, 1, 4, 0.3])[0]
    if kind != "prose" and rng.random() < 0.1:
        yield from number()
    if kind == "prose":
        yield from words(rng.choice([0, 1, 2, 3, 5]))
        yield formula(rng.uniform(0.4, 1.6))
        yield from words(rng.choice([1, 1, 2, 4]))
    elif kind == "figure":
        yield _Piece(drawn(doodle(rng), SYMBOL * rng.uniform(2, 4), rng), False, 3)
    elif kind == "columns":
        yield from (formula(1.3 + rng.expovariate(1 / 2)) for _ in range(2))
    yield formula(rng.uniform(1.5, 6))
    if kind == "numbered":
        yield from number()


def _system(rows: Sequence[Image], rng: Random) -> Image:
    """The rows under each other, held together by a brace or a bracket."""
    width, gap, depth = max(row.shape[1] for row in rows), rng.randint(0, 7), rng.randint(6, 12)
    padded = [np.pad(row, ((0, gap), (depth + 3, width - row.shape[1]))) for row in rows]
    system = np.vstack(padded)[: -gap or None]
    tip = rng.uniform(0.4, 0.6)
    brace = [
        (1, 0),
        (0.5, 0.06),
        (0.5, tip - 0.07),
        (0, tip),
        (0.5, tip + 0.07),
        (0.5, 0.94),
        (1, 1),
    ]
    corners = np.array(brace if rng.random() < 0.75 else [(1, 0), (0.2, 0), (0.2, 1), (1, 1)])
    _polyline(system, corners * (depth, len(system) - 3) + 1, rng)
    return system


def _frame(view: Image, box: Sequence[float], rng: Random) -> None:
    """Or only its lower side, as an underline."""
    room = [rng.uniform(2, 0.35 * LINE) for _ in box]
    left, top, right, bottom = np.add(box, np.multiply(room, (-1, -1, 1, 1)))
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    _polyline(view, np.array(corners[: rng.choice([2, 5])]), rng)


def _polyline(image: Image, corners: np.typing.NDArray[np.floating], rng: Random) -> None:
    points = (corners + [(rng.gauss(0, 0.6), rng.gauss(0, 0.6)) for _ in corners]).round()
    cv2.polylines(image, [points.astype(np.int32)], False, 255, 1, cv2.LINE_AA)


def _paste(view: Image, image: Image, x: int, y: int) -> list[float]:
    """Returns its box, which may reach beyond the view."""
    height, width = image.shape
    under = view[max(y, 0) : max(y + height, 0), x : x + width]
    over = image[max(-y, 0) :][: under.shape[0], : under.shape[1]]
    np.maximum(under, over, out=under)
    return [x, y, x + width, y + height]
