"""Two models on the same formulas. This says nothing of the luck of their training."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple


def mcnemar(first: Sequence[bool], second: Sequence[bool]) -> float:
    """The exact two-sided p-value that two runs are right equally often on the same formulas."""
    gained = sum(b and not a for a, b in zip(first, second, strict=True))
    lost = sum(a and not b for a, b in zip(first, second, strict=True))
    tail = sum(math.comb(gained + lost, k) for k in range(min(gained, lost) + 1))
    return min(float(2 * tail / 2 ** (gained + lost)), 1.0)


class Gain(NamedTuple):
    """Of one run over another on the same formulas, in points of ExpRate."""

    gain: float
    margin: float  # half of its 95% interval
    p: float

    def cells(self) -> list[str]:
        return [f"{self.gain:+.1f} ± {self.margin:.1f}", f"{self.p:.2g}"]


def paired(first: Sequence[bool], second: Sequence[bool]) -> Gain:
    changes = [int(b) - int(a) for a, b in zip(first, second, strict=True)]
    gain = fmean(changes)
    spread = 1.96 * math.sqrt((fmean(map(abs, changes)) - gain**2) / len(changes))
    return Gain(round(100 * gain, 4), round(100 * spread, 4), mcnemar(first, second))
