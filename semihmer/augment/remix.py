"""New formulas from annotated ink: swapped symbols and recombined sub-expressions."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from semihmer.data.sample import Sample
from semihmer.ink import drawing
from semihmer.ink.strokes import Points, Strokes, bounds, normalised
from semihmer.latex.tokens import INKLESS
from semihmer.settings.render import RenderSettings

# Within a family, one symbol fits another's box.
_FAMILIES = (
    r"0 1 2 3 4 5 6 7 8 9 b d h k l t A B C E F G H I L M N P R S T V X Y \Delta \theta \lambda",
    r"a c e m n o r s u v w x z \alpha \pi \sigma \infty",
    r"g p q y j f \beta \gamma \mu \phi",
    r"+ = \times \div \pm < > \leq \geq \neq \in",
    r"\sin \cos \tan \log",
)
_FAMILY_OF = {token: family.split() for family in _FAMILIES for token in family.split()}
_FAMILY_OF["i"] = _FAMILY_OF["1"]
_FAMILY_OF["1"].append("i")
_FITTED_TO_CONTENT = frozenset({r"\frac", r"\sqrt"})
_SWAPPED_SHARE = 0.5
_OTHER_CLASS_SHARE = 0.6
_MAX_ASPECT_CHANGE = 0.3  # logarithm


@dataclass(frozen=True)
class _Piece:
    """Ink cut from a formula, centred on the origin, with the tokens that it writes."""

    tokens: list[str]
    token_strokes: list[list[int]]
    strokes: Strokes
    extent: Points

    @property
    def aspect(self) -> float:
        return math.log(self.extent[0] / self.extent[1])


class Donors:
    """Symbols and sub-expressions of some samples, to put into others."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self._symbols: dict[str, list[_Piece]] = defaultdict(list)
        self._groups: list[_Piece] = []
        for sample in (sample for sample in samples if not sample.is_picture):
            for index in _symbol_positions(sample):
                self._symbols[sample.tokens[index]].append(_cut(sample, index, index + 1))
            self._groups += [_cut(sample, start, end) for start, end in _arguments(sample)]
        self._groups.sort(key=lambda piece: piece.aspect)
        self._aspects = [piece.aspect for piece in self._groups]

    def swap_symbols(self, sample: Sample, rng: Generator) -> Sample:
        placed = {}
        for index in _symbol_positions(sample):
            token = sample.tokens[index]
            chosen, other_class, which_class, which_ink = rng.random(4).tolist()
            if chosen >= _SWAPPED_SHARE:
                continue
            if token in _FAMILY_OF and other_class < _OTHER_CLASS_SHARE:
                token = _FAMILY_OF[token][int(which_class * len(_FAMILY_OF[token]))]
            if pieces := self._symbols.get(token):
                placed[index, index + 1] = pieces[int(which_ink * len(pieces))]
        return _paste(sample, placed)

    def lone_symbol(self, render: RenderSettings, rng: Generator) -> Sample | None:
        """A formula of one symbol, as data sets have few. Rare classes get an extra share."""
        if not (classes := list(self._symbols.values())):
            return None
        weights = np.sqrt([len(pieces) for pieces in classes])
        pieces = classes[rng.choice(len(classes), p=weights / weights.sum())]
        piece = pieces[rng.integers(len(pieces))]
        strokes = normalised(piece.strokes)
        scale = drawing.pixels_per_unit(strokes, render)
        placed = [stroke * scale + render.margin for stroke in strokes]
        image = drawing.render(strokes, render)
        return Sample("lone symbol", image, placed, piece.tokens, piece.token_strokes)

    def recombine(self, sample: Sample, rng: Generator) -> Sample:
        """One braced argument gives way to another of about the same shape."""
        if not (spans := list(_arguments(sample))):
            return sample
        span = spans[rng.integers(len(spans))]
        own = _cut(sample, *span)
        first = bisect.bisect_left(self._aspects, own.aspect - _MAX_ASPECT_CHANGE)
        last = bisect.bisect_right(self._aspects, own.aspect + _MAX_ASPECT_CHANGE)
        for choice in rng.integers(first, last, 8) if first < last else ():
            piece = self._groups[choice]
            # More storeys in the same box would be too small to read.
            if piece.tokens != own.tokens and _storeys(piece) <= _storeys(own):
                return _paste(sample, {span: piece})
        return sample


def _storeys(piece: _Piece) -> int:
    return sum(token in piece.tokens for token in (r"\frac", r"\limits")) * 2 + (
        "^" in piece.tokens or "_" in piece.tokens
    )


def _symbol_positions(sample: Sample) -> list[int]:
    return [
        index
        for index, strokes in enumerate(sample.token_strokes)
        if strokes and sample.tokens[index] not in _FITTED_TO_CONTENT
    ]


def _arguments(sample: Sample) -> Iterator[tuple[int, int]]:
    """The spans inside braces that have several tokens, and whose ink is all known."""
    opened = []
    for end, token in enumerate(sample.tokens):
        if token == "{":
            opened.append(end + 1)
        elif token == "}" and opened and end - (start := opened.pop()) > 1:
            inked = [i for i in range(start, end) if sample.tokens[i] not in INKLESS]
            if inked and all(sample.token_strokes[i] for i in inked):
                yield start, end


def _owned(sample: Sample, start: int, end: int) -> list[int]:
    return sorted({stroke for own in sample.token_strokes[start:end] for stroke in own})


def _cut(sample: Sample, start: int, end: int) -> _Piece:
    owned = _owned(sample, start, end)
    low, high = bounds([sample.strokes[stroke] for stroke in owned])
    centre = (low + high) / 2
    return _Piece(
        tokens=sample.tokens[start:end],
        token_strokes=[[owned.index(s) for s in own] for own in sample.token_strokes[start:end]],
        strokes=[sample.strokes[stroke] - centre for stroke in owned],
        extent=np.maximum(high - low, 1),
    )


def _fit(piece: _Piece, low: Points, high: Points) -> Strokes:
    """The piece on the box, keeping enough of its own aspect to stay the same symbol."""
    across, down = (np.maximum(high - low, 1) / piece.extent).tolist()
    if piece.extent[0] > 3 * piece.extent[1]:  # a dash's height is noise
        down = min(down, 1.3 * across)
    else:
        across = min(max(across, 0.6 * down), 1.3 * down)
    scale, centre = np.array([across, down], np.float32), (low + high) / 2
    return [stroke * scale + centre for stroke in piece.strokes]


def _paste(sample: Sample, placed: dict[tuple[int, int], _Piece]) -> Sample:
    strokes, tokens = list(sample.strokes), list(sample.tokens)
    token_strokes, gone = list(sample.token_strokes), set()
    for (start, end), piece in sorted(placed.items(), reverse=True):
        owned = _owned(sample, start, end)
        gone.update(owned)
        tokens[start:end] = piece.tokens
        token_strokes[start:end] = [[len(strokes) + s for s in own] for own in piece.token_strokes]
        strokes += _fit(piece, *bounds([sample.strokes[stroke] for stroke in owned]))
    kept = {old: new for new, old in enumerate(i for i in range(len(strokes)) if i not in gone)}
    return replace(
        sample,
        image=sample.image[:0],  # stale: a view draws the new strokes
        strokes=[strokes[old] for old in kept],
        tokens=tokens,
        token_strokes=[[kept[s] for s in own if s in kept] for own in token_strokes],
    )
