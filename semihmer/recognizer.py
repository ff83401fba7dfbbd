"""Reading formulas with a trained model."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np
import torch

from semihmer.data.batch import stack_images
from semihmer.data.batching import reading_batches
from semihmer.errors import InputError
from semihmer.ink.drawing import Image
from semihmer.inputs import Formula, files_in, pages_in
from semihmer.latex.typesetting import to_latex
from semihmer.model.beam import BeamSearch, Hypothesis
from semihmer.model.file import Model, load_model
from semihmer.model.hardware import best_device
from semihmer.model.inspection import inspect
from semihmer.model.memory import Memory
from semihmer.predictions import MOST_ALTERNATIVES, Line, Prediction, doubted, joined
from semihmer.preparing import PreparedLine, prepare
from semihmer.progress import tracked
from semihmer.settings.evaluate import EvaluateSettings

__all__ = ["Line", "Prediction", "Recognizer"]

_SHIPPED = Path(__file__).with_name("pretrained") / "crohme.safetensors"
_SURE = 0.6
_RUNAWAY_CONFIDENCE = 0.1
_REPETITION = re.compile(r" ((?:\S+ ){1,12}?)\1{9}")  # ten times in a row
_FILES_AT_ONCE = 512

_Lines = list[tuple[int, PreparedLine]]  # each with the number of its page


class Recognizer:
    """Call it on a path, a file or its bytes, an image, or strokes of (x, y) points."""

    def __init__(self, model: Model, beam: int = 5, device: str = "auto") -> None:
        self._device, self._render = best_device(wanted=device), model.render
        self._network = model.network.to(self._device).eval()
        settings = EvaluateSettings(beam=beam)
        self._search = BeamSearch(
            model.network.vocabulary, settings.beam, settings.max_tokens, True
        )

    @classmethod
    def load(
        cls, path: str | os.PathLike[str] | None = None, beam: int = 5, device: str = "auto"
    ) -> Self:
        """The shipped model, unless `path` names another."""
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
        self, paths: Iterable[str | os.PathLike[str]] | str | os.PathLike[str]
    ) -> Iterator[tuple[Path, Prediction | InputError]]:
        """For files and folders, in order and page by page. What is not read gives its error."""
        files = list(files_in([paths] if isinstance(paths, str | os.PathLike) else paths))
        rest = (
            (path, page)
            for path in tracked(files, "predict", len(files))
            for page in self._pages(path)
        )
        while chunk := list(islice(rest, _FILES_AT_ONCE)):
            read = iter(self._read([page for _, page in chunk if isinstance(page, list)]))
            for path, page in chunk:
                yield path, page if isinstance(page, InputError) else next(read)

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
        read = iter(self._read_lines([line for lines in inputs for line in lines]))
        return [
            joined([next(read) for _ in lines], [len(line.image) for _, line in lines])
            for lines in inputs
        ]

    @torch.no_grad()
    def _read_lines(self, lines: _Lines) -> list[Prediction]:
        predictions, branches = {}, self._network.branches
        images = [line.image for _, line in lines]
        for indices in reading_batches(np.array([image.shape for image in images]).reshape(-1, 2)):
            pixels, sizes = stack_images([images[index] for index in indices])
            features = self._network.encode(pixels.to(self._device), sizes.to(self._device))
            memories = [branch(features).memory for branch in branches]
            found = self._search([branch.decoder for branch in branches], memories)
            for row, index in enumerate(indices):
                own = [memory.select(slice(row, row + 1)) for memory in memories]
                predictions[index] = self._prediction(found[row], own, *lines[index])
        return [predictions[index] for index in range(len(images))]

    def _prediction(
        self, found: list[Hypothesis], memories: list[Memory], page: int, line: PreparedLine
    ) -> Prediction:
        best, encoder = found[0], self._network.encoder
        probabilities, attention = inspect(self._network, memories, best.tokens)
        confidence, doubt = float(probabilities.min()), ""
        if not best.ended:
            doubt = "the decoder ran into the length limit"
        elif _REPETITION.search(f" {' '.join(best.tokens)} "):
            doubt = "the decoder repeats itself"
        elif not best.tokens:
            doubt = "nothing was read"
        if doubt:
            confidence = min(confidence, _RUNAWAY_CONFIDENCE)
        elif confidence < _SURE:
            doubt = "the model is unsure of a token"
        cells = [
            divmod(cell, attention.shape[2]) for cell in attention.flatten(1).argmax(1).tolist()
        ]
        latex, confidence = to_latex(best.tokens), round(confidence, 3)
        others = found[1 : MOST_ALTERNATIVES + 1]
        return Prediction(
            latex=latex,
            tokens=best.tokens,
            confidence=confidence,
            alternatives=[to_latex(other.tokens) for other in others if other.ended],
            doubtful=bool(doubt),
            doubt=doubt,
            looked_at=[
                (
                    x * encoder.stride + encoder.first_centre,
                    y * encoder.stride + encoder.first_centre,
                )
                for y, x in cells
            ],
            lines=[Line(latex, best.tokens, confidence, line.box, page)],
        )
