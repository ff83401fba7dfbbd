"""Reading formulas with a trained model."""

import heapq
import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np

from semihmer.errors import InputError, Note
from semihmer.files import printable
from semihmer.ink.drawing import Image
from semihmer.progress import say, tracked
from semihmer.reading.engine import Readable
from semihmer.reading.inputs import Formula, Input, pages_in
from semihmer.reading.listing import Listed, Listing
from semihmer.reading.loading import load
from semihmer.reading.predictions import Line, Prediction, Region, doubted, predicted
from semihmer.reading.preparing import PreparedPage
from semihmer.reading.reader import Read, Reader
from semihmer.settings.evaluate import MAX_BEAM

__all__ = ["Line", "Prediction", "Recognizer", "Region"]

_FILES_AT_ONCE = 512
_LINES_IN_A_STEP = 4

_Page = tuple[int, Prediction | InputError]  # with the index of its file


class Recognizer:
    """Call it on a path, a file or its bytes, an image, or strokes of (x, y) points."""

    def __init__(self, model: Readable, beam: int | None = None, device: str = "auto") -> None:
        beam = model.reading.beam if beam is None else beam
        if not isinstance(beam, int) or not 1 <= beam <= MAX_BEAM:
            raise InputError(f"beam: must be a whole number from 1 to {MAX_BEAM}, not {beam!r}")
        self._reader = Reader(model, device, model.reading.model_copy(update={"beam": beam}))
        self.identity = model.identity
        self._is_calibrated = model.reading.calibration is not None

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str] | None = None,
        beam: int | None = None,
        device: str = "auto",
        parts: Sequence[type] = (),
    ) -> Self:
        """The shipped general model, unless `path` names another.

        `beam` replaces the model's own. `parts` are the user's own classes in it, if any.
        """
        return cls(load(None if path is None else Path(path), device, parts), beam, device)

    def __call__(self, formula: Formula) -> Prediction:
        return self.batch([formula])[0]

    def batch(self, formulas: Iterable[Formula]) -> list[Prediction]:
        """Faster than one call each, with the same answers."""
        prepared = [_together([*self._pages(formula)]) for formula in formulas]
        read = self._read([pages for pages, _ in prepared])
        return [doubted(own, unread) for own, (_, unread) in zip(read, prepared, strict=True)]

    def explain(self, formula: Formula) -> tuple[Prediction, Image]:
        """The prediction, and the image that the model saw, with its lines under each other."""
        steps = self.explain_in_steps(formula)
        try:
            while True:
                next(steps)
        except StopIteration as end:
            explained: tuple[Prediction, Image] = end.value
            return explained

    def explain_in_steps(self, formula: Formula) -> Generator[None, None, tuple[Prediction, Image]]:
        """As `explain`, but it pauses after each page and each few lines, for a server to share."""
        each, read = list[PreparedPage | InputError](), list[Read]()
        for page in self._pages(formula):
            each.append(page)
            yield
        pages, unread = _together(each)
        lines = [line for page in pages for line in page.lines]
        for first in range(0, len(lines), _LINES_IN_A_STEP):
            if first:  # a pause after the last lines would make a finished answer queue again
                yield
            read += self._reader.read(lines[first:][:_LINES_IN_A_STEP])
        images = [line.image for line in lines]
        width = max(image.shape[1] for image in images)
        seen = np.vstack([np.pad(image, ((0, 0), (0, width - image.shape[1]))) for image in images])
        return doubted(predicted(read, pages, self._is_calibrated), unread), seen

    def read_files(
        self, paths: Iterable[str | os.PathLike[str]] | str | os.PathLike[str], processes: int = 1
    ) -> Iterator[tuple[Path, Prediction | InputError]]:
        """For files, folders and archives, page by page. What is not read gives its error.

        On Linux, a CPU shares many files among `processes` forks of this one; 0 is one per core.
        """
        with Listing() as listing:
            files = [*listing.files([paths] if isinstance(paths, str | os.PathLike) else paths)]
            processes = self._reader.processes_for(len(files), processes)
            if processes == 1:
                read = self._read_files(files, tracked(range(len(files)), "predict", len(files)))
            else:
                read = self._read_in_forks(files, processes)
            for index, page in read:
                if isinstance(page, Note):
                    say(f"note: {page}")
                else:
                    yield files[index].path, page

    def _read_in_forks(self, files: list[Listed], processes: int) -> Iterator[_Page]:
        rounds = np.array_split(range(len(files)), -(-len(files) // (processes * _FILES_AT_ONCE)))
        # Dealt like cards, since neighbouring files tend to be alike in cost.
        shares = [own[first::processes] for own in rounds for first in range(processes)]
        forked = self._reader.in_forks(
            lambda share: [*self._read_files(files, share)], shares, processes
        )
        with closing(forked):  # which ends the forks, even if the caller stops early
            read = tracked(forked, "predict", len(shares))
            while together := [*islice(read, processes)]:
                yield from heapq.merge(*together, key=lambda page: page[0])

    def _read_files(self, files: list[Listed], indices: Iterable[int]) -> Iterator[_Page]:
        rest = ((index, page) for index in indices for page in self._pages(files[index]))
        while chunk := list(islice(rest, _FILES_AT_ONCE)):
            read = iter(self._read([[page] for _, page in chunk if isinstance(page, PreparedPage)]))
            for index, page in chunk:
                yield index, page if isinstance(page, InputError) else next(read)

    def _pages(self, formula: Formula | Listed) -> Iterator[PreparedPage | InputError]:
        path = formula.path if isinstance(formula, Listed) else formula
        origin = f"{printable(path)}: " if isinstance(path, str | os.PathLike) else ""
        try:
            pages = pages_in(formula.formula() if isinstance(formula, Listed) else formula)
            for number, page in enumerate(pages, 1):
                if isinstance(page, InputError):
                    yield type(page)(f"{origin}{page}")
                elif not isinstance(page, list) or page:
                    yield self._prepared(page, number, origin)
        except InputError as error:
            yield InputError(f"{origin}{error}")

    def _prepared(self, page: Input, number: int, origin: str) -> PreparedPage | InputError:
        try:
            return replace(self._reader.prepare(page), number=number)
        except InputError as error:
            return InputError(f"{origin}{f'page {number}: ' * (number > 1)}{error}")

    def _read(self, inputs: Sequence[list[PreparedPage]]) -> list[Prediction]:
        lines = [[line for page in pages for line in page.lines] for pages in inputs]
        read = iter(self._reader.read([line for own in lines for line in own]))
        return [
            predicted([*islice(read, len(own))], pages, self._is_calibrated)
            for pages, own in zip(inputs, lines, strict=True)
        ]


def _together(pages: Sequence[PreparedPage | InputError]) -> tuple[list[PreparedPage], list[str]]:
    """The pages that can be read, and why the others cannot."""
    errors = [page for page in pages if isinstance(page, InputError)]
    if len(errors) == len(pages):
        raise errors[0]
    return [page for page in pages if isinstance(page, PreparedPage)], [*map(str, errors)]
