"""Words and equation numbers in many hands, spelt with the symbols of labelled ink."""

from collections import defaultdict
from random import Random

import numpy as np

from semihmer.data.sample import Sample
from semihmer.detector.view import SYMBOL
from semihmer.ink.drawing import Image, draw
from semihmer.ink.strokes import Strokes, bounds

_WORDS = (
    "and if so or for then where when the is we have let thus hence since with that find solve"
    " answer of to in at as by but not all gives because therefore equation function value example"
    " proof note case step now use check given show this are be it from line point area sum"
)
_MOST = 300  # drawings of each symbol
# The top and bottom of each kind of symbol, in x-heights below the baseline.
_SPANS = {"bdhklt0123456789": (-1.7, 0), "gpqy": (-1, 0.7), "fj()": (-1.7, 0.5), "i": (-1.5, 0)}


class Lettering:
    def __init__(self) -> None:
        self._drawings: dict[str, list[Strokes]] = defaultdict(list)

    def learn(self, sample: Sample) -> None:
        for token, indices in zip(sample.tokens, sample.token_strokes, strict=False):
            if len(token) == 1 and indices and len(self._drawings[token]) < _MOST:
                self._drawings[token].append([sample.strokes[index] for index in indices])

    def word(self, rng: Random) -> Image | None:
        return self._written(rng.choice(_WORDS.split()), rng)

    def number(self, rng: Random) -> Image | None:
        """Such as (3), or the b) of an exercise."""
        name = rng.choice([*"123456789", *"123456789", *"abc", str(rng.randint(10, 30))])
        return self._written(rng.choice(["({})", "({})", "{})"]).format(name), rng)

    def _written(self, text: str, rng: Random) -> Image | None:
        """None if the labelled ink lacks one of its symbols."""
        if not all(self._drawings[symbol] for symbol in text):
            return None
        strokes: Strokes = []
        x, gap = 0.0, rng.uniform(-0.1, 0.3)
        for symbol in text:
            top, bottom = next((_SPANS[kind] for kind in _SPANS if symbol in kind), (-1, 0))
            low, high = bounds(drawing := rng.choice(self._drawings[symbol]))
            scale = (bottom - top) / max(high[1] - low[1], (high[0] - low[0]) / 2, 1)
            strokes += [(stroke - low) * scale + (x, top) for stroke in drawing]
            x += (high[0] - low[0]) * scale + gap
        return drawn(strokes, SYMBOL * rng.uniform(0.7, 1.05), rng)


def drawn(strokes: Strokes, scale: float, rng: Random) -> Image:
    low, high = bounds(strokes)
    width, height = np.ceil((high - low) * scale).astype(int) + 4
    placed: Strokes = [(stroke - low) * scale + 2 for stroke in strokes]
    return draw(placed, height, width, rng.uniform(1, 1.9))
