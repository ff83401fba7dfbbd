"""How writers space and place things: samples from real ink, each a few numbers."""

from collections import defaultdict
from random import Random

import numpy as np

Habit = tuple[float, ...]

# For each number: what serves where there is no ink to measure, and the range that is believed.
# Beyond it, the annotation is wrong or the layout has another reading.
_KINDS: dict[str, list[tuple[float, float, float]]] = {
    "gap": [(0.25, -0.15, 1.0)],
    "punctuation_gap": [(0.3, 0.05, 1.2)],
    "digit_gap": [(0.2, -0.1, 0.7)],
    "operator_gap": [(0.4, -0.05, 1.5)],
    "relation_gap": [(0.5, 0.0, 1.8)],
    # Scale, gap, and how far the script reaches past the base's edge towards its middle.
    "^": [(0.6, 0.3, 1.0), (0.1, -0.25, 0.6), (0.1, -0.6, 0.55)],
    "_": [(0.6, 0.3, 1.0), (0.1, -0.2, 0.5), (0.3, -0.3, 0.7)],
    # Scale, gap above the bar, gap below it, and the bar's length beyond the wider part.
    "fraction": [(0.85, 0.5, 1.2), (0.3, 0.02, 0.9), (0.3, 0.02, 0.9), (0.5, -0.15, 2.2)],
    # Scale, gap, and shift to the right.
    "limit": [(0.55, 0.3, 1.0), (0.25, -0.05, 0.9), (0.0, -0.5, 0.8)],
    # Scale, and the sign's reach beyond the radicand: above, to the right and below.
    "root": [(0.9, 0.55, 1.25), (0.4, 0.15, 1.0), (0.1, -0.4, 0.9), (0.1, -0.25, 0.6)],
}
_ENOUGH = 8  # with fewer samples than this, a writer borrows from all the others


class Habits:
    def __init__(self) -> None:
        self._own: dict[tuple[str, str], list[Habit]] = defaultdict(list)
        self._all: dict[tuple[str, bool], list[Habit]] = defaultdict(list)

    def add(self, writer: str, kind: str, habit: Habit, on_paper: bool = False) -> None:
        if all(low <= n <= high for n, (_, low, high) in zip(habit, _KINDS[kind], strict=True)):
            self._own[writer, kind].append(habit)
            self._all[kind, on_paper].append(habit)

    def draw(self, writer: str, kind: str, rng: Random, on_paper: bool = False) -> Habit:
        own = self._own.get((writer, kind), [])
        if samples := own if rng.random() * _ENOUGH < len(own) else self._all.get((kind, on_paper)):
            return rng.choice(samples)
        return tuple(
            usual + rng.uniform(-0.15, 0.15) * (high - low) for usual, low, high in _KINDS[kind]
        )

    def medians(self) -> dict[str, list[float]]:
        return {
            kind: np.median(own, axis=0).tolist()
            for (kind, on_paper), own in self._all.items()
            if not on_paper
        }
