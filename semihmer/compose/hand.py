"""One formula's hand: a real writer, with other writers' symbols where theirs are lacking."""

import math
from random import Random

import numpy as np

from semihmer.compose.bank import Bank
from semihmer.compose.geometry import box_of
from semihmer.compose.habits import Habit
from semihmer.compose.likenesses import LIKENESSES, MARKS, Part
from semihmer.compose.stretching import hook_width
from semihmer.ink.strokes import Strokes
from semihmer.latex.symbol_table import kind_of

_SCARCE = 60  # with this many real symbols, a token is written by its likeness a third of the time
_SPELLED_SHARE = 0.3  # of the function names that the bank has whole


def can_write(bank: Bank, token: str) -> bool:
    if token in MARKS:
        return _has_parts(bank, MARKS[token])
    return bool(bank.counts[token]) or _can_make(bank, token) or _can_spell(bank, token)


def _has_parts(bank: Bank, parts: list[Part]) -> bool:
    return all(bank.counts[part.token] for part in parts)


def _can_make(bank: Bank, token: str) -> bool:
    return token in LIKENESSES and _has_parts(bank, LIKENESSES[token])


def _can_spell(bank: Bank, token: str) -> bool:
    return kind_of(token) == "function" and all(bank.counts[letter] for letter in _letters(token))


def _letters(function: str) -> str:
    return "mod" if function == r"\bmod" else function[1:]


class Hand:
    def __init__(self, bank: Bank, distortion: float, rng: Random, on_paper: bool = False) -> None:
        self.rng, self._bank, self._distortion = rng, bank, distortion
        self._on_paper = on_paper
        writers = {w: n for w, n in bank.writers.items() if (w in bank.on_paper) == on_paper} or {
            "": 1
        }
        self._writer = rng.choices(list(writers), [n**0.5 for n in writers.values()])[0]
        self._sources: dict[str, list[Strokes]] = {}
        self._ways: dict[str, tuple[float, list[float]]] = {}
        self._habits: dict[str, Habit] = {}

    def habit(self, kind: str) -> Habit:
        """Between one sample for the whole formula and a new one, so that it looks of a piece."""
        fresh = self._bank.habits.draw(self._writer, kind, self.rng, self._on_paper)
        kept = self._habits.setdefault(kind, fresh)
        return tuple(0.4 * a + 0.6 * b for a, b in zip(kept, fresh, strict=True))

    def write(self, token: str) -> Strokes:
        """At its size and height in a row. Within a formula, a token keeps its manner."""
        bank, gauss = self._bank, self.rng.gauss
        if token not in self._ways:
            self._ways[token] = self.rng.random(), [gauss(0, self._distortion) for _ in range(9)]
        lot, manner = self._ways[token]
        if token in MARKS:
            strokes = self._made(MARKS[token])
        elif _can_spell(bank, token) and (lot < _SPELLED_SHARE or not bank.counts[token]):
            strokes = self._spelled(token)
        elif _can_make(bank, token) and lot < _SCARCE / (_SCARCE + 2 * bank.counts[token]):
            strokes = self._made(LIKENESSES[token])
        else:
            strokes = self._real(token)
        return _bent(strokes, [n + gauss(0, self._distortion / 2) for n in manner])

    def root(self) -> tuple[Strokes, float]:
        """A root sign, and the width of its hook."""
        for attempt in range(20):
            strokes = self._real(r"\sqrt")
            if hook := hook_width(strokes):
                return strokes, hook
            if attempt > 2:
                del self._sources[r"\sqrt"]
                self._borrow(r"\sqrt")
        return strokes, box_of(strokes).width / 2

    def _real(self, token: str) -> Strokes:
        if token not in self._sources:
            own = self._bank.symbols[token].get(self._writer)
            if own and self.rng.random() < 0.9:
                self._sources[token] = own
            else:
                self._borrow(token)
        return self.rng.choice(self._sources[token])

    def _borrow(self, token: str) -> None:
        self._sources[token] = self.rng.choice(self._bank.lenders(token, self._on_paper))

    def _made(self, parts: list[Part]) -> Strokes:
        across, down = (math.exp(self.rng.gauss(0, 0.12)) for _ in range(2))
        made = [stroke for part in parts for stroke in part.made_from(self._real(part.token))]
        return [stroke * (across, down) for stroke in made]

    def _spelled(self, function: str) -> Strokes:
        strokes: Strokes = []
        left = 0.0
        for letter in _letters(function):
            own = self._real(letter)
            box = box_of(own)
            strokes += [stroke + np.array([left - box.left, 0]) for stroke in own]
            left += box.width + self.rng.uniform(-0.03, 0.2)
        return strokes


def _bent(strokes: Strokes, amounts: list[float]) -> Strokes:
    """By a smooth map of the symbol's box: stretch, shear, turn, bow, taper and uneven thirds."""
    points, box = np.concatenate(strokes), box_of(strokes)
    half = np.maximum([box.width / 2, box.height / 2], 0.02)
    x, y = ((points - (box.centre, box.middle)) / half).T
    wide, shear, turn, bow_x, bow_y, taper_x, taper_y, skew_x, skew_y = amounts
    bowed_x, bowed_y, thin = 1 - x * x, 1 - y * y, half.min()
    points = points + np.stack(
        [
            half[0] * ((wide + taper_x * y) * x + skew_x * bowed_x)
            + shear * y * half[1] * 0.7
            + bow_x * bowed_y * thin,
            half[1] * (taper_y * x * y + skew_y * bowed_y)
            + turn * x * min(half[0], 0.4) * 0.6
            + bow_y * bowed_x * thin,
        ],
        1,
    )
    ends = np.cumsum([len(stroke) for stroke in strokes]).tolist()
    return [points[start:end] for start, end in zip([0, *ends], ends, strict=False)]
