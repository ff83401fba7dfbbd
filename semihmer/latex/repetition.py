"""A decoder that has lost its place reads the same few tokens over and over."""

import re
from collections.abc import Sequence

_REPETITION = re.compile(r" ((?:\S+ ){1,12}?)\1{9}")  # ten times in a row


def repeats_itself(tokens: Sequence[str] | Sequence[int]) -> bool:
    return bool(_REPETITION.search(f" {' '.join(map(str, tokens))} "))
