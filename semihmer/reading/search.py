"""Beam search over a batch. B images, K hypotheses each, V tokens."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from semihmer.latex.vocabulary import END_ID, START_ID, Vocabulary
from semihmer.reading.engine import Floats, Ids, Steps
from semihmer.reading.grammar import Prefix

_MARGIN = 10  # a hypothesis this far behind the best, in log-probability, is given up


class Step(NamedTuple):
    log_probability: float  # of the token
    place: list[float]  # the x and y of its strongest attention


@dataclass(frozen=True)
class Hypothesis:
    tokens: list[str]
    log_probability: float
    ended: bool  # false if it ran into the length limit
    steps: tuple[Step, ...] = ()  # for each token and the end; what the search added has no chance


class _Partial(NamedTuple):
    ids: tuple[int, ...] = ()
    prefix: Prefix = Prefix()
    steps: tuple[Step, ...] = ()


# For each place in an image's beam: the parent, token, total, and the fields of its `Step`.
_Pick = tuple[list[int], list[int], list[float], list[float], list[list[float]]]


class BeamSearch:
    """A width of 1 is greedy decoding."""

    def __init__(self, vocabulary: Vocabulary, width: int, max_tokens: int, well_formed: bool):
        self._vocabulary, self._width, self._max_tokens = vocabulary, width, max_tokens
        self._well_formed = well_formed
        self._penalties = lru_cache(maxsize=2048)(self._uncached_penalties)

    def __call__(self, steps: Steps, count: int) -> list[list[Hypothesis]]:
        """The hypotheses for each of `count` images, in no order: that is for `ranking`."""
        images = list(range(count))
        found: list[list[Hypothesis]] = [[] for _ in images]
        partials = [[_Partial()] for _ in images]
        totals = np.zeros((count, 1))
        previous: Ids = np.full((count, 1), START_ID)

        for step in range(self._max_tokens + 1):
            logits, places = steps.step(previous)
            penalties = [[self._penalties(own.prefix) for own in row] for row in partials]
            scores = _log_softmax(logits) + np.array(penalties)
            rows = np.arange(len(images))[:, None]
            parents, previous = _best(totals[..., None] + scores, self._width)
            taken = scores[rows, parents, previous]
            totals = totals[rows, parents] + taken
            totals[totals < totals[:, :1] - _MARGIN] = -math.inf

            going, columns = [], (parents, previous, totals, taken, places[rows, parents])
            for row, pick in enumerate(zip(*(own.tolist() for own in columns), strict=True)):
                partials[row], alive = self._advance(partials[row], pick, found[images[row]], step)
                if alive:
                    going.append(row)
            if not going:
                break

            totals[previous == END_ID] = -math.inf
            rows, living = np.array(going)[:, None], _living(totals[going])
            steps.keep(rows[:, 0], parents[rows, living])
            totals, previous = totals[rows, living], previous[rows, living]
            images = [images[row] for row in going]
            kept = zip(going, living.tolist(), strict=True)
            partials = [[partials[row][place] for place in own] for row, own in kept]
        return found

    def _advance(
        self, partials: list[_Partial], pick: _Pick, found: list[Hypothesis], step: int
    ) -> tuple[list[_Partial], bool]:
        """One image's next beam, and whether it goes on. Finished hypotheses join `found`."""
        advanced, best_alive = [], -math.inf
        for parent, token, total, own, place in zip(*pick, strict=True):
            partial = partials[parent]
            if total == -math.inf:
                pass
            elif token == END_ID or step == self._max_tokens:
                added, ended = partial.prefix.completion(), token == END_ID
                last = [-math.inf] * len(added) + [own if ended else -math.inf]
                steps = *partial.steps, *(Step(each, place) for each in last)
                tokens = self._vocabulary.decode(partial.ids) + added
                found.append(Hypothesis(tokens, total, ended, steps))
            else:
                prefix = self._after(partial.prefix, self._vocabulary.tokens[token])
                steps = *partial.steps, Step(own, place)
                partial = _Partial((*partial.ids, token), prefix or Prefix(), steps)
                best_alive = max(best_alive, total)
            advanced.append(partial)
        best_found = max((h.log_probability for h in found), default=-math.inf)
        return advanced, best_alive > best_found - _MARGIN / 2

    def _after(self, prefix: Prefix, token: str) -> Prefix | None:
        return prefix.after(token) if self._well_formed else prefix

    def _uncached_penalties(self, prefix: Prefix) -> Floats:
        allowed = [self._after(prefix, token) is not None for token in self._vocabulary.tokens]
        allowed[START_ID] = False
        allowed[END_ID] |= not any(allowed)  # a vocabulary may lack the brace that is due
        return np.where(allowed, 0, -math.inf).astype(np.float32)


def forced(steps: Steps, ids: Sequence[Sequence[Sequence[int]]]) -> Floats:
    """The log-probabilities (B, K) of K given sequences for each image, each with its end."""
    lengths = np.array([[len(own) for own in row] for row in ids])
    targets = np.full((*lengths.shape, lengths.max()), END_ID)
    targets[np.arange(lengths.max()) < lengths[..., None]] = [
        token for row in ids for own in row for token in own
    ]
    steps.keep(np.arange(len(ids)), np.zeros_like(lengths))
    totals, previous = np.zeros(lengths.shape), np.full(lengths.shape, START_ID)
    for step in range(lengths.max()):
        scores, previous = _log_softmax(steps.step(previous)[0]), targets[..., step]
        totals += np.take_along_axis(scores, previous[..., None], -1)[..., 0] * (step < lengths)
    return totals


def _log_softmax(logits: Floats) -> Floats:
    shifted: Floats = logits - logits.max(-1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(-1, keepdims=True))


def _best(totals: Floats, width: int) -> tuple[Ids, Ids]:
    """The parents and tokens (B, width) of the highest totals (B, K, V), the highest first."""
    costs = -totals.reshape(len(totals), -1)
    chosen = costs.argpartition(min(width, costs.shape[1]) - 1)[:, :width]
    order = np.take_along_axis(costs, chosen, 1).argsort(kind="stable")
    return np.divmod(np.take_along_axis(chosen, order, 1), totals.shape[2])


def _living(totals: Floats) -> Ids:
    """The places (B, K) of those that go on, filled up with others to the fullest image's count."""
    is_dead = totals == -math.inf
    return is_dead.argsort(kind="stable")[:, : (~is_dead).sum(1).max()]
