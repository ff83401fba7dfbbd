"""The chance that a whole reading is right: a logistic regression on what the search saw."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

SIGNS = 5
_FAR_BEHIND = 6.0  # in log-probability; a rival further off says no more
_PRIOR = 1.0  # the weights' precision, which keeps them finite on a small set


def signs(probabilities: NDArray[np.floating], lead: float, is_picture: bool) -> list[float]:
    """From each token's probability, and the reading's lead over its best rival."""
    logs = np.log(probabilities.clip(1e-6, 1 - 1e-6))
    lead = min(max(lead, 0), _FAR_BEHIND)
    return [math.log(-logs.sum()), math.log(-logs.min()), lead, math.log(len(logs)), is_picture]


def chance(weights: Sequence[float], own: Sequence[float]) -> float:
    return float(_sigmoid(np.dot(weights, [*own, 1])))


def fitted(each: Sequence[Sequence[float]], right: Sequence[bool]) -> list[float]:
    """The weights of the signs, and the bias, by Newton's method."""
    given, weights = np.c_[each, np.ones(len(each))], np.zeros(SIGNS + 1)
    prior = np.diag([_PRIOR] * SIGNS + [_PRIOR / 100])
    for _ in range(25):
        chances = _sigmoid(given @ weights)
        curvature = given.T * (chances * (1 - chances)) @ given + prior
        weights -= np.linalg.solve(curvature, given.T @ (chances - right) + prior @ weights)
    return [round(weight, 4) for weight in weights.tolist()]


def _sigmoid(logits: NDArray[np.float64]) -> NDArray[np.float64]:
    return (1 + np.tanh(logits / 2)) / 2
