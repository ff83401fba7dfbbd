"""The one reader, for `predict`, the evaluate stage and calibration alike."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from semihmer.data.batching import reading_batches
from semihmer.ink.drawing import scaled
from semihmer.parallel import forked_map, forks_for
from semihmer.reading import confidence
from semihmer.reading.engine import Encoded, Readable
from semihmer.reading.inputs import Input
from semihmer.reading.overlooked import has_overlooked_writing
from semihmer.reading.preparing import PreparedLine, PreparedPage, prepare
from semihmer.reading.ranking import rescored
from semihmer.reading.search import BeamSearch, Hypothesis, forced
from semihmer.reading.settings import DecoderName, ReadingSettings, team_of

T = TypeVar("T")
R = TypeVar("R")

_WORTH_A_PROCESS = 24  # inputs
_LIKELY = 0.5


class Read(NamedTuple):
    """One line, as one decoder read it."""

    found: list[Hypothesis]  # the best first
    signs: list[float]  # for calibration
    confidence: float
    looked_at: list[tuple[float, float]]
    overlooks_writing: bool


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

    def prepare(self, page: Input) -> PreparedPage:
        judges, one_formula = self._engine.judges, self.settings.one_formula
        return prepare(page, self._render, judges, one_formula, self._likely_tokens)

    def read(self, lines: Sequence[PreparedLine]) -> list[Read]:
        return [own for (own,) in self.read_by([self.settings.decoder], lines)]

    def read_by(
        self, decoders: Sequence[DecoderName], lines: Sequence[PreparedLine]
    ) -> list[Sequence[Read]]:
        """For each line, what each decoder read. They share the encoder's work."""
        read: dict[int, Sequence[Read]] = {}
        for indices, encoded in self._batches(lines):
            each = []
            for decoder in decoders:
                steps = encoded.start(team_of(decoder, self._engine.branches))
                found = self._search(steps, len(indices))
                each.append([*map(self._judged, found, (lines[index] for index in indices))])
            read.update(zip(indices, zip(*each, strict=True), strict=True))
        return [read[index] for index in range(len(lines))]

    def log_probabilities(
        self, lines: Sequence[PreparedLine], formulas: Sequence[Sequence[list[str]]]
    ) -> list[list[float]]:
        """Of equally many given formulas for each line. Their tokens must be known."""
        team, totals = (
            team_of(self.settings.decoder, self._engine.branches),
            dict[int, list[float]](),
        )
        for indices, encoded in self._batches(lines):
            ids = [[self.vocabulary.encode(own) for own in formulas[index]] for index in indices]
            totals |= dict(zip(indices, forced(encoded.start(team), ids).tolist(), strict=True))
        return [totals[index] for index in range(len(lines))]

    def processes_for(self, inputs: int, wanted: int) -> int:
        """How many should share that many inputs. `wanted` is 0 for one per core."""
        return forks_for(inputs // _WORTH_A_PROCESS, self._engine.most_forks(wanted))

    def in_forks(self, work: Callable[[T], R], shares: Iterable[T], processes: int) -> Generator[R]:
        """`work` may use this reader. A search is mostly Python, so threads would not help."""
        return forked_map(work, shares, processes, self._engine.enter_fork)

    def _likely_tokens(self, line: PreparedLine) -> list[str]:
        (read,) = self.read([line])
        return read.found[0].tokens if read.confidence >= _LIKELY else []

    def _batches(self, lines: Sequence[PreparedLine]) -> Iterator[tuple[list[int], Encoded]]:
        """The indices of lines that are alike in kind and size, with their encoding."""
        for is_picture in (False, True):
            alike = [index for index, line in enumerate(lines) if line.is_picture == is_picture]
            shapes = np.array([lines[index].image.shape for index in alike])
            for batch in reading_batches(shapes, self._engine.batch_cost):
                indices, sizes = [alike[row] for row in batch], self.settings.sizes_for(is_picture)
                views = [[scaled(lines[index].image, size) for index in indices] for size in sizes]
                yield indices, self._engine.encode(views)

    def _judged(self, found: list[Hypothesis], line: PreparedLine) -> Read:
        size = self.settings.sizes_for(line.is_picture)[0]
        best, *others = found = rescored(
            found, self._engine.language, self.settings.language_weight
        )
        probabilities = np.exp([step.log_probability for step in best.steps])
        rival = max((other.log_probability for other in others), default=-np.inf)
        signs = confidence.signs(probabilities, best.log_probability - rival, line.is_picture)
        weights = self.settings.calibration
        sureness = confidence.chance(weights, signs) if weights else float(probabilities.min())
        places = [(x / size, y / size) for _, (x, y) in best.steps[:-1]]
        overlooks = has_overlooked_writing(line.image, places, self._render.symbol_size)
        return Read(found, signs, sureness, places, overlooks)
