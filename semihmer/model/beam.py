"""Beam search over a batch, for one branch or the ensemble of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from semihmer.latex.grammar import Prefix
from semihmer.latex.vocabulary import END_ID, START_ID, Vocabulary
from semihmer.model.decoder import Decoder
from semihmer.model.memory import Memory
from semihmer.model.stepping import Steps, stepping

_MARGIN = 10  # a hypothesis this far behind the best, in log-probability, is given up


class Step(NamedTuple):
    log_probability: float  # of the token
    cell: int  # of the strongest attention, in the first memory


@dataclass(frozen=True)
class Hypothesis:
    tokens: list[str]
    log_probability: float
    ended: bool  # false if it ran into the length limit
    steps: tuple[Step, ...] = ()  # for each token and the end; what the search added has no chance

    @property
    def score(self) -> float:
        """Per token, or short readings would win by leaving symbols out."""
        return self.log_probability / (len(self.tokens) + 1)


class _Partial(NamedTuple):
    ids: tuple[int, ...] = ()
    prefix: Prefix = Prefix()
    steps: tuple[Step, ...] = ()


# For each place in an image's beam: the parent, token, total, and the fields of its `Step`.
_Pick = tuple[list[int], list[int], list[float], list[float], list[int]]


class BeamSearch:
    """A width of 1 is greedy decoding."""

    def __init__(self, vocabulary: Vocabulary, width: int, max_tokens: int, well_formed: bool):
        self._vocabulary, self._width, self._max_tokens = vocabulary, width, max_tokens
        self._well_formed = well_formed
        self._penalties = cache(self._uncached_penalties)

    @torch.no_grad()
    def __call__(
        self, decoders: Sequence[Decoder], memories: Sequence[Memory]
    ) -> list[list[Hypothesis]]:
        """Each image's hypotheses, the best first."""
        steps = stepping(decoders, memories, self._width)
        return self._search(steps, len(memories[0].values), memories[0].values.device)

    def _search(self, steps: Steps, count: int, device: torch.device) -> list[list[Hypothesis]]:
        width, size, images = self._width, len(self._vocabulary), list(range(count))
        found: list[list[Hypothesis]] = [[] for _ in images]
        partials = [[_Partial()] * width for _ in images]
        totals = torch.full((len(images), width), -math.inf, device=device)
        totals[:, 0] = 0
        previous = torch.full((len(images), width), START_ID, device=device)

        for step in range(self._max_tokens + 1):
            scores = steps.logits(previous)
            penalties = torch.stack([self._penalties(p.prefix) for row in partials for p in row])
            scores = scores.log_softmax(-1) + penalties.to(device).view_as(scores)
            totals, choices = (totals[..., None] + scores).flatten(1).topk(width)
            parents, previous = choices // size, choices % size
            totals = totals.masked_fill(totals < totals[:, :1] - _MARGIN, -math.inf)

            going = []
            taken = scores.flatten(1).gather(1, choices), steps.looked_at().gather(1, parents)
            picks = zip(*(own.tolist() for own in (parents, previous, totals, *taken)), strict=True)
            for row, (image, pick) in enumerate(zip(images, picks, strict=True)):
                partials[row], alive = self._advance(partials[row], pick, found[image], step)
                if alive:
                    going.append(row)
            if not going:
                break

            kept = torch.tensor(going, device=device)
            steps.keep(kept, parents[kept])
            totals, previous = (
                totals.masked_fill(previous == END_ID, -math.inf)[kept],
                previous[kept],
            )
            images, partials = [images[row] for row in going], [partials[row] for row in going]
        return [sorted(each, key=lambda h: (not h.ended, -h.score)) for each in found]

    def _advance(
        self, partials: list[_Partial], pick: _Pick, found: list[Hypothesis], step: int
    ) -> tuple[list[_Partial], bool]:
        """One image's next beam, and whether it goes on. Finished hypotheses join `found`."""
        advanced, best_alive = [], -math.inf
        for parent, token, total, own, cell in zip(*pick, strict=True):
            partial = partials[parent]
            if total == -math.inf:
                pass
            elif token == END_ID or step == self._max_tokens:
                added, ended = partial.prefix.completion(), token == END_ID
                last = [-math.inf] * len(added) + [own if ended else -math.inf]
                steps = *partial.steps, *(Step(each, cell) for each in last)
                tokens = self._vocabulary.decode(partial.ids) + added
                found.append(Hypothesis(tokens, total, ended, steps))
            else:
                prefix = self._after(partial.prefix, self._vocabulary.tokens[token])
                steps = *partial.steps, Step(own, cell)
                partial = _Partial((*partial.ids, token), prefix or Prefix(), steps)
                best_alive = max(best_alive, total)
            advanced.append(partial)
        best_found = max((h.log_probability for h in found), default=-math.inf)
        return advanced, best_alive > best_found - _MARGIN / 2

    def _after(self, prefix: Prefix, token: str) -> Prefix | None:
        return prefix.after(token) if self._well_formed else prefix

    def _uncached_penalties(self, prefix: Prefix) -> Tensor:
        allowed = [self._after(prefix, token) is not None for token in self._vocabulary.tokens]
        allowed[START_ID] = False
        allowed[END_ID] |= not any(allowed)  # a vocabulary may lack the brace that is due
        return torch.tensor(allowed).float().log()
