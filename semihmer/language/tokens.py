"""Formulas as a language model's ids. This needs no PyTorch, so every engine shares it."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from semihmer.latex.vocabulary import Vocabulary

PADDING = -100  # which cross_entropy ignores
RARE = "<rare>"


def padded_ids(vocabulary: Vocabulary, formulas: Iterable[Sequence[str]]) -> NDArray[np.int64]:
    """(formulas, tokens), each closed by the end mark."""
    rows = []
    for tokens in formulas:
        rare = vocabulary.unknown(tokens)
        rows.append(vocabulary.encode(RARE if token in rare else token for token in tokens))
    longest = max(map(len, rows))
    return np.array([row + [PADDING] * (longest - len(row)) for row in rows], np.int64)
