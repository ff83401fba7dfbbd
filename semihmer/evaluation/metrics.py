"""ExpRate and its tolerant forms, with their uncertainty."""

import math
from collections.abc import Mapping, Sequence
from typing import NotRequired, TypedDict

from rapidfuzz.distance import Levenshtein

Captions = Mapping[str, Sequence[str]]

_Z_95 = 1.959964


class Scores(TypedDict):
    """All but n are in percent."""

    n: int
    exprate: float
    le1: float
    le2: float
    exprate_low: float
    exprate_high: float
    token_errors: NotRequired[float]  # edits per token of the truth


def edit_distances(predictions: Captions, truth: Mapping[str, Sequence[str] | None]) -> list[float]:
    """For each id of the truth; infinite where the prediction, or the truth itself, is missing."""
    return [
        math.inf
        if tokens is None or name not in predictions
        else Levenshtein.distance(predictions[name], tokens)
        for name, tokens in truth.items()
    ]


def score_captions(predictions: Captions, truth: Mapping[str, Sequence[str] | None]) -> Scores:
    """A missing prediction gets every token wrong."""
    scores = score(edit_distances(predictions, truth))
    known = [(predictions.get(name, []), tokens) for name, tokens in truth.items() if tokens]
    edits = sum(Levenshtein.distance(*pair) for pair in known)
    scores["token_errors"] = round(100 * edits / max(sum(len(t) for _, t in known), 1), 4)
    return scores


def score(distances: Sequence[float]) -> Scores:
    n = len(distances)
    exact, le1, le2 = (sum(distance <= edits for distance in distances) for edits in range(3))
    low, high = wilson_interval(exact, n)
    return Scores(
        n=n,
        exprate=round(100 * exact / n, 4),
        le1=round(100 * le1 / n, 4),
        le2=round(100 * le2 / n, 4),
        exprate_low=round(100 * low, 4),
        exprate_high=round(100 * high, 4),
    )


def wilson_interval(successes: int, n: int) -> tuple[float, float]:
    centre = successes + _Z_95**2 / 2
    spread = _Z_95 * math.sqrt(successes * (n - successes) / n + _Z_95**2 / 4)
    return max(centre - spread, 0) / (n + _Z_95**2), (centre + spread) / (n + _Z_95**2)
