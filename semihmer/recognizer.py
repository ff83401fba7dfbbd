"""Reading formulas with a trained model."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np
import torch

from semihmer.data.batch import stack_images
from semihmer.data.batching import reading_batches
from semihmer.errors import InputError
from semihmer.ink.drawing import Image, render, simplified
from semihmer.inputs import Formula, files_in, strokes_of
from semihmer.model.beam import BeamSearch, Hypothesis
from semihmer.model.file import Model, load_model
from semihmer.model.hardware import best_device
from semihmer.model.inspection import inspect
from semihmer.model.memory import Memory
from semihmer.progress import tracked
from semihmer.settings.evaluate import EvaluateSettings

_SHIPPED = Path(__file__).with_name("pretrained") / "crohme.safetensors"
_SURE = 0.6
_RUNAWAY_CONFIDENCE = 0.1
_REPETITION = re.compile(r" ((?:\S+ ){1,12}?)\1{9}")  # ten times in a row
_FILES_AT_ONCE = 512


@dataclass(frozen=True)
class Prediction:
    latex: str
    tokens: list[str]
    confidence: float  # the probability of the least sure token
    alternatives: list[str]  # other readings as LaTeX, the best first
    doubtful: bool
    doubt: str  # why, or empty
    looked_at: list[tuple[float, float]]  # each token's x and y in the image from `explain`


class Recognizer:
    """Call it on a path, a file's bytes, an image array, or a list of strokes of (x, y) points."""

    def __init__(self, model: Model, beam: int = 5) -> None:
        self._device, self._render = best_device(), model.render
        self._network = model.network.to(self._device).eval()
        settings = EvaluateSettings(beam=beam)
        self._search = BeamSearch(
            model.network.vocabulary, settings.beam, settings.max_tokens, True
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None, beam: int = 5) -> Self:
        """The shipped model, unless `path` names another."""
        return cls(load_model(_SHIPPED if path is None else Path(path)), beam)

    def __call__(self, formula: Formula) -> Prediction:
        return self.batch([formula])[0]

    def batch(self, formulas: Iterable[Formula]) -> list[Prediction]:
        """Faster than one call each, with the same answers."""
        return self._read([self._prepare(formula) for formula in formulas])

    def explain(self, formula: Formula) -> tuple[Prediction, Image]:
        """The prediction, and the image that the model saw."""
        image = self._prepare(formula)
        return self._read([image])[0], image

    def _prepare(self, formula: Formula) -> Image:
        return render(simplified(strokes_of(formula)), self._render)

    def read_files(self, paths: Iterable[Path]) -> Iterator[tuple[Path, Prediction | InputError]]:
        """For files and folders, in order. An unreadable file gives its error."""
        files = list(files_in(paths))
        rest = tracked(files, "predict", len(files))
        while chunk := [
            (path, self._prepared_or_error(path)) for path in islice(rest, _FILES_AT_ONCE)
        ]:
            read = iter(self._read([item for _, item in chunk if isinstance(item, np.ndarray)]))
            for path, item in chunk:
                yield path, item if isinstance(item, InputError) else next(read)

    def _prepared_or_error(self, path: Path) -> Image | InputError:
        if path.is_dir():
            return InputError(f"{path}: no images or InkML files in this folder")
        try:
            return self._prepare(path)
        except InputError as error:
            return error

    @torch.no_grad()
    def _read(self, images: Sequence[Image]) -> list[Prediction]:
        predictions, branches = {}, self._network.branches
        shapes = np.array([image.shape for image in images]).reshape(-1, 2)
        for indices in reading_batches(shapes):
            pixels, sizes = stack_images([images[index] for index in indices])
            features = self._network.encode(pixels.to(self._device), sizes.to(self._device))
            memories = [branch(features).memory for branch in branches]
            found = self._search([branch.decoder for branch in branches], memories)
            for row, index in enumerate(indices):
                own = [memory.select(slice(row, row + 1)) for memory in memories]
                predictions[index] = self._prediction(found[row], own)
        return [predictions[index] for index in range(len(images))]

    def _prediction(self, found: list[Hypothesis], memories: list[Memory]) -> Prediction:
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
        return Prediction(
            latex=_latex(best.tokens),
            tokens=best.tokens,
            confidence=round(confidence, 3),
            alternatives=[_latex(other.tokens) for other in found[1:5] if other.ended],
            doubtful=bool(doubt),
            doubt=doubt,
            looked_at=[
                (
                    x * encoder.stride + encoder.first_centre,
                    y * encoder.stride + encoder.first_centre,
                )
                for y, x in cells
            ],
        )


def _latex(tokens: list[str]) -> str:
    """With a space only where a command would run into a letter."""
    return re.sub(r"(\\[a-zA-Z]+ )(?=[a-zA-Z])| ", lambda match: match[1] or "", " ".join(tokens))
