"""Whether two engines compute the same.

Their readings would not tell, since rounding may swap two that tie. So the second follows the
first's search, and their scores are compared at every step.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from semihmer.ink.drawing import scaled
from semihmer.layout.tilt import thumbnail
from semihmer.reading.engine import Engine, Floats, Ids, Steps
from semihmer.reading.preparing import PreparedLine
from semihmer.reading.search import BeamSearch
from semihmer.reading.settings import ReadingSettings, team_of

_BATCH = 4


class _InStep:
    def __init__(self, leader: Steps, follower: Steps) -> None:
        self._leader, self._follower, self.gaps = leader, follower, list[float]()

    def step(self, previous: Ids) -> tuple[Floats, Floats]:
        (logits, places), (others, _) = self._leader.step(previous), self._follower.step(previous)
        self.gaps.append(_gap(logits[:, 0], others[:, 0]))
        return logits, places

    def keep(self, images: Ids, parents: Ids) -> None:
        self._leader.keep(images, parents)
        self._follower.keep(images, parents)


def gaps(
    original: Engine, exported: Engine, settings: ReadingSettings, lines: Sequence[PreparedLine]
) -> Iterator[tuple[str, float]]:
    """Each part's name, with how far an output of it differs."""
    search = BeamSearch(
        original.vocabulary, settings.beam, settings.max_tokens, settings.well_formed
    )
    team = team_of(settings.decoder, original.branches)
    for first in range(0, len(lines), _BATCH):
        batch = lines[first : first + _BATCH]
        sizes = settings.sizes_for(batch[0].is_picture)
        views = [[scaled(line.image, size) for line in batch] for size in sizes]
        both = _InStep(*(e.encode(views).start(team) for e in (original, exported)))
        formulas = [own.tokens for found in search(both, len(batch)) for own in found]
        yield from (("recogniser", gap) for gap in both.gaps)
        if original.language and exported.language:
            scores = (own.plausibility(formulas) for own in (original.language, exported.language))
            yield "language model", _gap(*map(np.array, scores))

        small = thumbnail((batch[0].image > 0).astype(np.uint8))
        judges, strip = (original.judges, exported.judges), np.array([small, small[::-1]])
        yield "detector", _gap(*(own.formula_maps(small) for own in judges))
        yield "judge of tilt", _gap(*(own.tilt_chances(small) for own in judges))
        yield "judge of lines", _gap(*(np.array(own.between_lines(strip)) for own in judges))


def _gap(expected: Floats, found: Floats) -> float:
    return float(np.nan_to_num(np.abs(expected - found), nan=np.inf).max())
