"""Each symbol's usual size and place in a row, fitted to real rows together with their scales."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from semihmer.compose.geometry import Box
from semihmer.latex.symbol_table import kind_of

_ROUNDS = 12
_Vector = NDArray[np.float64]


class Usual(NamedTuple):
    size: float  # the diagonal
    middle: float


@dataclass
class Seen:
    """A symbol in a real row. `fit` fills in the row's scale, and its axis at that place."""

    token: str
    box: Box
    scale: float = 1
    axis: float = 0


def fit(rows: Sequence[Sequence[Seen]]) -> dict[str, Usual]:
    """By alternating least squares: a symbol's size is its row's scale times its class's size."""
    seen = [symbol for row in rows for symbol in row]
    if not seen:
        return {}
    tokens, token = np.unique([symbol.token for symbol in seen], return_inverse=True)
    row = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    left, top, right, bottom = np.array([symbol.box for symbol in seen]).T
    size, middle = np.log(np.hypot(right - left, bottom - top) + 0.02), (top + bottom) / 2
    kinds = np.array([kind_of(name) for name in tokens.tolist()])[token]
    # Brackets and bars grow with their content, and a dot has no size to speak of.
    weight = np.where(np.isin(kinds, ["digit", "letter"]), 1.0, 0.02)
    weight[np.isin(kinds, ["operator", "relation", "function"]) & (size > -1.5)] = 0.3
    in_company = 1.001 - weight / np.bincount(row, weight)[row]  # alone, a symbol tells nothing
    reference = kinds == "digit" if (kinds == "digit").any() else weight == weight.max()

    usual_size = usual_middle = np.zeros(len(tokens))
    for _ in range(_ROUNDS):
        log_scale = _means(row, size - usual_size[token], weight)[row]
        usual_size = _means(token, size - log_scale, in_company)
    unit = max(float(np.median(((bottom - top) / np.exp(log_scale))[reference])), 0.1)
    scale, usual_size = np.exp(log_scale) * unit, np.exp(usual_size) / unit
    weight = np.maximum(weight, 0.3)
    for _ in range(_ROUNDS):
        axis = _nearby_means(row, middle - usual_middle[token] * scale, weight)
        usual_middle = _means(token, (middle - axis) / scale, in_company)
        usual_middle -= np.median(usual_middle[token][reference])
    for symbol, own_scale, own_axis in zip(seen, scale.tolist(), axis.tolist(), strict=True):
        symbol.scale, symbol.axis = own_scale, own_axis
    return dict(
        zip(tokens.tolist(), map(Usual, usual_size.tolist(), usual_middle.tolist()), strict=True)
    )


def is_usual(box: Box, usual: Usual) -> bool:
    """False of stretched brackets, and of what the fit or the annotation got wrong."""
    ratio = (math.hypot(box.width, box.height) + 0.15) / (usual.size + 0.15)
    return 0.6 < ratio < 1.55 and abs(box.middle - usual.middle) < 0.4


def _means(group: NDArray[np.int64], values: _Vector, weights: _Vector) -> _Vector:
    return np.asarray(np.bincount(group, values * weights) / np.bincount(group, weights))


def _nearby_means(row: NDArray[np.int64], values: _Vector, weights: _Vector) -> _Vector:
    """Over two neighbours on each side, since a written line drifts."""
    total, count = np.zeros_like(values), np.zeros_like(values)
    for shift in range(-2, 3):
        near = np.roll(weights, shift) * (np.roll(row, shift) == row)
        total, count = total + near * np.roll(values, shift), count + near
    return total / count
