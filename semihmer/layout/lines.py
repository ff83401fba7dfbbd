"""A page's lines. A judge tells a gap between lines from one in a fraction, limit or script."""

from itertools import pairwise

import numpy as np

from semihmer.errors import InputError
from semihmer.layout.cuts import Bands, bands_of
from semihmer.layout.judges import Judges, shipped_judges
from semihmer.layout.marks import Indices, Marks

MAX_BANDS = 300

_ALWAYS_APART = 3.5  # symbol sizes
_SURE = 0.7  # a formula cut in two is worse than two lines read as one, which gets flagged


def uncertain_cuts(bands: Bands) -> list[int]:
    gaps = map(bands.gap, range(len(bands.members) - 1))
    return [
        cut
        for cut, (above, below) in enumerate(gaps)
        if below - above < _ALWAYS_APART * bands.marks.size
    ]


def split_lines(marks: Marks, judges: Judges | None = None) -> list[Indices]:
    """Each line's marks, from the top down."""
    bands = bands_of(marks)
    if len(bands.members) > MAX_BANDS:
        raise InputError(f"more than {MAX_BANDS} rows of marks on one page")
    judges = judges or shipped_judges()
    within = {c for c in uncertain_cuts(bands) if judges.between_lines(bands.strip(c)) < _SURE}
    starts = [0, *(cut + 1 for cut in range(len(bands.members)) if cut not in within)]
    return [np.sort(np.concatenate(bands.members[start:end])) for start, end in pairwise(starts)]
