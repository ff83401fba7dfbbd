"""The one reader, for `predict`, the evaluate stage and calibration alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from semihmer.data.batching import reading_batches
from semihmer.ink.drawing import scaled
from semihmer.parallel import forked_map, forks_for
from semihmer.reading import confidence
from semihmer.reading.engine import Readable
from semihmer.reading.inputs import Input
from semihmer.reading.preparing import PreparedLine, prepare
from semihmer.reading.ranking import rescored
from semihmer.reading.search import BeamSearch, Hypothesis
from semihmer.reading.settings import DecoderName, ReadingSettings, team_of

T = TypeVar("T")
R = TypeVar("R")

_WORTH_A_PROCESS = 24  # inputs


class Read(NamedTuple):
    """One line, as one decoder read it."""

    found: list[Hypothesis]  # the best first
    signs: list[float]  # for calibration
    confidence: float
    looked_at: list[tuple[float, float]]


class Reader:
    def __init__(
        self, model: Readable, device: str = "auto", settings: ReadingSettings | None = None
    ) -> None:
        """`settings` replace the model's own."""
        self._engine, self._render = model.engine(device), model.render
        self.vocabulary, self.settings = self._engine.vocabulary, settings or model.reading
        own = self.settings
        self._search = BeamSearch(self.vocabulary, own.beam, own.max_tokens, own.well_formed)

    @property
    def decoders(self) -> list[DecoderName]:
        return ["branch1", "branch2", "ensemble"] if self._engine.branches > 1 else ["branch1"]

    def prepare(self, page: Input) -> list[PreparedLine]:
        return prepare(page, self._render, self._engine.judges, self.settings.one_formula)

    def read(self, lines: Sequence[PreparedLine]) -> list[Read]:
        return [own for (own,) in self.read_by([self.settings.decoder], lines)]

    def read_by(
        self, decoders: Sequence[DecoderName], lines: Sequence[PreparedLine]
    ) -> list[Sequence[Read]]:
        """For each line, what each decoder read. They share the encoder's work."""
        read: dict[int, Sequence[Read]] = {}
        for is_picture in (False, True):
            alike = [index for index, line in enumerate(lines) if line.is_picture == is_picture]
            sizes = np.array([lines[index].image.shape for index in alike])
            for batch in reading_batches(sizes, self._engine.batch_cost):
                indices = [alike[row] for row in batch]
                found = self._batch(decoders, [lines[index] for index in indices])
                read.update(zip(indices, found, strict=True))
        return [read[index] for index in range(len(lines))]

    def processes_for(self, inputs: int, wanted: int) -> int:
        """How many should share that many inputs. `wanted` is 0 for one per core."""
        return forks_for(inputs // _WORTH_A_PROCESS, self._engine.most_forks(wanted))

    def in_forks(self, work: Callable[[T], R], shares: Iterable[T], processes: int) -> Iterator[R]:
        """`work` may use this reader. A search is mostly Python, so threads would not help."""
        return forked_map(work, shares, processes, self._engine.enter_fork)

    def _batch(
        self, decoders: Sequence[DecoderName], lines: list[PreparedLine]
    ) -> Iterator[Sequence[Read]]:
        is_picture = lines[0].is_picture
        sizes = self.settings.sizes_for(is_picture)
        encoded = self._engine.encode(
            [[scaled(own.image, size) for own in lines] for size in sizes]
        )
        each = []
        for decoder in decoders:
            steps = encoded.start(team_of(decoder, self._engine.branches))
            found = self._search(steps, len(lines))
            each.append([self._judged(own, sizes[0], is_picture) for own in found])
        return zip(*each, strict=True)

    def _judged(self, found: list[Hypothesis], size: float, is_picture: bool) -> Read:
        best, *others = found = rescored(
            found, self._engine.language, self.settings.language_weight
        )
        probabilities = np.exp([step.log_probability for step in best.steps])
        rival = max((other.log_probability for other in others), default=-np.inf)
        signs = confidence.signs(probabilities, best.log_probability - rival, is_picture)
        weights = self.settings.calibration
        sureness = confidence.chance(weights, signs) if weights else float(probabilities.min())
        places = [(x / size, y / size) for _, (x, y) in best.steps[:-1]]
        return Read(found, signs, sureness, places)
