"""Reading formulas with a trained model."""

import heapq
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np

from semihmer.errors import InputError
from semihmer.forks import forked_map, forks_for
from semihmer.ink.drawing import Image
from semihmer.inputs import Formula, files_in, pages_in
from semihmer.latex.typesetting import to_latex
from semihmer.model.file import Model, load_model
from semihmer.model.hardware import best_device
from semihmer.model.reader import Read, Reader
from semihmer.predictions import MOST_ALTERNATIVES, Line, Prediction, doubted, joined
from semihmer.preparing import PreparedLine, prepare
from semihmer.progress import tracked

__all__ = ["Line", "Prediction", "Recognizer"]

_SHIPPED = Path(__file__).with_name("pretrained") / "general.safetensors"
_LIKELY = 0.7  # a calibrated chance
_SURE = 0.6  # without calibration, the least probability of a token
_RUNAWAY_CONFIDENCE = 0.1
_REPETITION = re.compile(r" ((?:\S+ ){1,12}?)\1{9}")  # ten times in a row
_FILES_AT_ONCE = 512
_WORTH_A_PROCESS = 24  # files

_Lines = list[tuple[int, PreparedLine]]  # each with the number of its page
_Page = tuple[int, Prediction | InputError]  # with the index of its file


class Recognizer:
    """Call it on a path, a file or its bytes, an image, or strokes of (x, y) points."""

    def __init__(self, model: Model, beam: int = 5, device: str = "auto") -> None:
        self._device, self._render = best_device(wanted=device), model.render
        self._reader = Reader(model, beam, self._device)
        self._is_calibrated = model.reading.calibration is not None

    @classmethod
    def load(
        cls, path: str | os.PathLike[str] | None = None, beam: int = 5, device: str = "auto"
    ) -> Self:
        """The shipped general model, unless `path` names another."""
        return cls(load_model(_SHIPPED if path is None else Path(path)), beam, device)

    def __call__(self, formula: Formula) -> Prediction:
        return self.batch([formula])[0]

    def batch(self, formulas: Iterable[Formula]) -> list[Prediction]:
        """Faster than one call each, with the same answers."""
        prepared = [self._whole(formula) for formula in formulas]
        read = self._read([lines for lines, _ in prepared])
        return [doubted(own, unread) for own, (_, unread) in zip(read, prepared, strict=True)]

    def explain(self, formula: Formula) -> tuple[Prediction, Image]:
        """The prediction, and the image that the model saw, with its lines under each other."""
        lines, unread = self._whole(formula)
        images = [line.image for _, line in lines]
        width = max(image.shape[1] for image in images)
        seen = np.vstack([np.pad(image, ((0, 0), (0, width - image.shape[1]))) for image in images])
        return doubted(self._read([lines])[0], unread), seen

    def read_files(
        self, paths: Iterable[str | os.PathLike[str]] | str | os.PathLike[str], processes: int = 1
    ) -> Iterator[tuple[Path, Prediction | InputError]]:
        """For files and folders, in order and page by page. What is not read gives its error.

        On Linux, a CPU shares many files among `processes` forks of this one; 0 is one per core.
        """
        files = list(files_in([paths] if isinstance(paths, str | os.PathLike) else paths))
        processes = forks_for(len(files) // _WORTH_A_PROCESS, processes, self._device)
        if processes == 1:
            read = self._read_files(files, tracked(range(len(files)), "predict", len(files)))
        else:
            read = self._read_in_forks(files, processes)
        for index, page in read:
            yield files[index], page

    def _read_in_forks(self, files: list[Path], processes: int) -> Iterator[_Page]:
        rounds = np.array_split(range(len(files)), -(-len(files) // (processes * _FILES_AT_ONCE)))
        # Dealt like cards, since neighbouring files tend to be alike in cost.
        shares = [own[first::processes] for own in rounds for first in range(processes)]
        forked = forked_map(lambda share: [*self._read_files(files, share)], shares, processes)
        read = tracked(forked, "predict", len(shares))
        while together := [*islice(read, processes)]:
            yield from heapq.merge(*together, key=lambda page: page[0])

    def _read_files(self, files: list[Path], indices: Iterable[int]) -> Iterator[_Page]:
        rest = ((index, page) for index in indices for page in self._pages(files[index]))
        while chunk := list(islice(rest, _FILES_AT_ONCE)):
            read = iter(self._read([page for _, page in chunk if isinstance(page, list)]))
            for index, page in chunk:
                yield index, page if isinstance(page, InputError) else next(read)

    def _whole(self, formula: Formula) -> tuple[_Lines, list[str]]:
        """The lines of all pages, and what was not read."""
        pages = list(self._pages(formula))
        errors = [page for page in pages if isinstance(page, InputError)]
        if len(errors) == len(pages):
            raise errors[0]
        lines = [line for page in pages if isinstance(page, list) for line in page]
        return lines, [*map(str, errors)]

    def _pages(self, formula: Formula) -> Iterator[_Lines | InputError]:
        origin = f"{formula}: " if isinstance(formula, str | os.PathLike) else ""
        try:
            if isinstance(formula, str | os.PathLike) and Path(formula).is_dir():
                raise InputError("no images or InkML files in this folder")
            for number, page in enumerate(pages_in(formula), 1):
                if isinstance(page, InputError):
                    yield InputError(f"{origin}{page}")
                    continue
                try:
                    yield [(number, line) for line in prepare(page, self._render)]
                except InputError as error:
                    yield InputError(f"{origin}{f'page {number}: ' * (number > 1)}{error}")
        except InputError as error:
            yield InputError(f"{origin}{error}")

    def _read(self, inputs: Sequence[_Lines]) -> list[Prediction]:
        every = [line for lines in inputs for _, line in lines]
        read = iter(self._reader([own.image for own in every], [own.is_picture for own in every]))
        return [self._joined(islice(read, len(lines)), lines) for lines in inputs]

    def _joined(self, read: Iterable[Read], lines: _Lines) -> Prediction:
        each = [self._prediction(own, *line) for own, line in zip(read, lines, strict=True)]
        whole = joined(each, [len(line.image) for _, line in lines])
        if len(each) == 1 or not self._is_calibrated:
            return whole
        chance = math.prod(own.confidence for own in each)
        reasons = [] if whole.doubtful or chance >= _LIKELY else [_unlikely(chance)]
        return doubted(replace(whole, confidence=round(chance, 3)), reasons)

    def _prediction(self, read: Read, page: int, line: PreparedLine) -> Prediction:
        best, confidence, doubt = read.found[0], read.confidence, ""
        if not best.ended:
            doubt = "the decoder ran into the length limit"
        elif _REPETITION.search(f" {' '.join(best.tokens)} "):
            doubt = "the decoder repeats itself"
        elif not best.tokens:
            doubt = "nothing was read"
        if doubt:
            confidence = min(confidence, _RUNAWAY_CONFIDENCE)
        elif self._is_calibrated and confidence < _LIKELY:
            doubt = _unlikely(confidence)
        elif not self._is_calibrated and confidence < _SURE:
            doubt = "the model is unsure of a token"
        latex, confidence = to_latex(best.tokens), round(confidence, 3)
        others = read.found[1 : MOST_ALTERNATIVES + 1]
        return Prediction(
            latex=latex,
            tokens=best.tokens,
            confidence=confidence,
            alternatives=[to_latex(own.tokens) for own in others if own.ended and own.tokens],
            doubtful=bool(doubt),
            doubt=doubt,
            looked_at=read.looked_at,
            lines=[Line(latex, best.tokens, confidence, line.box, page)],
        )


def _unlikely(chance: float) -> str:
    return f"the chance that all of it is right is {int(100 * chance)}%"
