"""The order of the two queues."""

import math
from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from semihmer.latex.normalise import spelled_out
from semihmer.reading.preparing import PreparedLine
from semihmer.reading.reader import Read, Reader

_UNKNOWN_TOKEN = 1000.0  # above any ratio of likelihoods


def suspicions(
    reader: Reader, lines: Sequence[PreparedLine], read: Sequence[Read], labels: Sequence[list[str]]
) -> list[float]:
    """The logarithm of how much likelier the model finds its own reading than each label.

    Where the model misreads, the right label is seldom far behind. A wrong one is.
    """
    readings, unknown = [own.found[0].tokens for own in read], reader.vocabulary.unknown
    result = [_UNKNOWN_TOKEN if unknown(label) else 0.0 for label in labels]
    differing = [
        index
        for index, label in enumerate(labels)
        if not result[index] and spelled_out(label) != spelled_out(readings[index])
    ]
    pairs = reader.log_probabilities(
        [lines[index] for index in differing], [(readings[i], labels[i]) for i in differing]
    )
    for index, (own, given) in zip(differing, pairs, strict=True):
        # A model that cannot read a formula at all says little about its label.
        result[index] = max(own - given, 0) / (1 - own) ** 0.5
    return result


def worth(confidence: float, branches: Sequence[list[str]]) -> float:
    """Highest for a reading that is as likely right as wrong, and on which the branches differ.

    The least sure of all are mostly prose, figures and smudges.
    """
    chance = min(max(confidence, 1e-6), 1 - 1e-6)
    entropy = -chance * math.log2(chance) - (1 - chance) * math.log2(1 - chance)
    return entropy * (1 + Levenshtein.normalized_distance(branches[0], branches[-1]))


def varied(worths: Sequence[float], readings: Sequence[list[str]], count: int) -> list[int]:
    """The indices of the worthiest. Each counts less, the more it is like one before it."""
    unlikeness, order = np.ones(len(readings)), list[int]()
    for _ in range(min(count, len(readings))):
        merits = np.array(worths) * unlikeness
        merits[order] = -1
        order.append(best := int(merits.argmax()))
        apart = cdist([readings[best]], readings, scorer=Levenshtein.normalized_distance)[0]
        unlikeness = np.minimum(unlikeness, 2 * apart)
    return order
