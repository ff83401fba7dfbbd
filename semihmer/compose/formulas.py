"""The formulas to compose: from the lists and the training labels, and never a held-out one."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate
from random import Random

from semihmer.compose.wording import Wording, recombine
from semihmer.latex.normalise import spelled_out
from semihmer.latex.parser import parse
from semihmer.latex.tree import Row, tokens_of

_RECOMBINED_SHARE = 0.8  # of the training labels, which the model meets as they are anyway
_ALIKE = {r"\cdots": r"\ldots"}


def identity(tokens: Iterable[str]) -> str:
    """The same for the spellings of a formula that survive normalising, and a few more."""
    text = " ".join(_ALIKE.get(token, token) for token in spelled_out(tokens))
    return text.replace(r"^ { \prime }", r"\prime").rstrip(" .,;")


def _cumulative_weights(lists: Sequence[Sequence[str]]) -> list[list[float]]:
    """A formula is drawn up to four times as often for a token that few others have."""
    counts = Counter(token for each in lists for formula in each for token in set(formula.split()))
    common = sum(map(len, lists)) / 20
    boosts = {t: min(max(common / n, 1) ** 0.5, 4) if n >= 20 else 1 for t, n in counts.items()}
    return [list(accumulate(max(boosts[t] for t in f.split()) for f in each)) for each in lists]


class Formulas:
    """Formulas are canonical tokens, joined by spaces."""

    def __init__(
        self,
        labels: Sequence[str],
        lists: Sequence[tuple[Sequence[str], float]],
        held_out: Iterable[str],
    ) -> None:
        """Each list comes with its weight."""
        self.labels = labels
        self._held_out = {identity(formula.split()) for formula in held_out}
        self._lists = [labels, *(formulas for formulas, _ in lists)]
        # By the root of its tokens, so that a huge list does not drown the others. Held-out
        # formulas keep their places, so that a new test set changes only the draws that hit it.
        self._shares = [
            weight * sum(f.count(" ") + 1 for f in each) ** 0.5
            for each, weight in [(labels, 1.0), *lists]
        ]
        self._weights = _cumulative_weights(self._lists)
        self.usable = [f for each in self._lists for f in each if not self.is_held_out(f.split())]
        self.removed = sum(map(len, self._lists)) - len(self.usable)

    def is_held_out(self, tokens: list[str]) -> bool:
        return identity(tokens) in self._held_out

    def draw(self, wording: Wording, rng: Random) -> Row:
        """Empty if the draw came to nothing. What the changes made may still be held out."""
        (chosen,) = rng.choices(range(len(self._lists)), self._shares)
        row = self._one_of(chosen, rng)
        if chosen == 0 and rng.random() < _RECOMBINED_SHARE:
            donor = self._one_of(chosen, rng)
            row = recombine(row, donor, rng) if row and donor else []
        # The changes may have spelled a function's name, or widened an accent.
        return parse(" ".join(tokens_of(wording.fit(row, rng))))

    def _one_of(self, chosen: int, rng: Random) -> Row:
        (formula,) = rng.choices(self._lists[chosen], cum_weights=self._weights[chosen])
        return [] if self.is_held_out(formula.split()) else parse(formula)
