"""Where the predictions go wrong."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rapidfuzz.distance import Levenshtein

_LENGTH_BANDS = ((1, 9), (10, 19), (20, 29), (30, 39), (40, None))


@dataclass(frozen=True)
class Outcome:
    test_set: str
    id: str
    truth: list[str]
    prediction: list[str]

    @property
    def right(self) -> bool:
        return self.truth == self.prediction


def accuracy_by_length(outcomes: Sequence[Outcome]) -> list[tuple[str, int, float]]:
    """Each band of token counts, with its n and ExpRate."""
    rows = []
    for low, high in _LENGTH_BANDS:
        if hits := [o.right for o in outcomes if low <= len(o.truth) <= (high or len(o.truth))]:
            rows.append(
                (f"{low}-{high}" if high else f"{low}+", len(hits), 100 * sum(hits) / len(hits))
            )
    return rows


def confusions(outcomes: Sequence[Outcome], most: int) -> list[tuple[str, str, int]]:
    """The commonest stretches of truth, with what was read in their place."""
    counts = Counter(
        (
            " ".join(o.truth[edit.src_start : edit.src_end]),
            " ".join(o.prediction[edit.dest_start : edit.dest_end]),
        )
        for o in outcomes
        for edit in Levenshtein.opcodes(o.truth, o.prediction)
        if edit.tag != "equal"
    )
    return [(truth, read, count) for (truth, read), count in counts.most_common(most)]
