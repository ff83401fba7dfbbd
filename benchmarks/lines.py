"""How well pages are split into lines, and what looking for lines costs single formulas."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated
from unittest.mock import patch

import numpy as np
import typer

from benchmarks.validation import exprate, read_all, tokens_read, validation_sets
from semihmer import Recognizer
from semihmer.evaluation.tables import markdown_table
from semihmer.ink.drawing import Image, render
from semihmer.layout.cutting import Layout
from semihmer.process import reported_errors
from semihmer.progress import say
from semihmer.reading.inputs import Formula
from semihmer.settings.render import RenderSettings

_STACKED = 3
_GAPS = (0.3, 1.5)  # between one line's lowest ink and the next one's highest, in symbol sizes
_INDENTS = (0, 2)

_RENDER = RenderSettings()


def _stacked(images: Sequence[Image], rng: np.random.Generator) -> Image:
    margin, size, rows = _RENDER.margin, _RENDER.symbol_size, []
    width = max(image.shape[1] for image in images) + round(_INDENTS[1] * size)
    for image in images:
        gap, indent = (round(rng.uniform(*span) * size) for span in (_GAPS, _INDENTS))
        beside = (indent, width - indent - image.shape[1])
        # The pen reaches two pixels into the margin.
        rows.append(np.pad(image[margin - 2 : 2 - margin], ((0, gap), beside)))
    return 255 - np.pad(np.vstack(rows), ((margin, 0), (0, 0)))


def _singles(
    recognizer: Recognizer, formulas: Sequence[Formula], truths: list[list[str]]
) -> tuple[list[list[str]], list[str]]:
    """The readings without splitting, and the table's cells."""
    read = read_all(recognizer, formulas)
    cut = [index for index, own in enumerate(read) if own and (own.lines[1:] or own.passed_over)]
    with patch("semihmer.reading.preparing.layout_of", lambda own, *_: Layout([own.whole()], [])):
        again = dict(zip(cut, tokens_read(recognizer, [formulas[i] for i in cut]), strict=True))
    split = [own.tokens if own else [] for own in read]
    whole = [again.get(index, own) for index, own in enumerate(split)]
    rates = (f"{exprate(own, truths):.1f}" for own in (whole, split))
    return whole, [str(len(read)), str(len(cut)), *rates]


def _stacks(
    recognizer: Recognizer, images: list[Image], alone: list[list[str]], truths: list[list[str]]
) -> list[str]:
    rng = np.random.default_rng(0)
    order = rng.permutation(len(images))[: len(images) // _STACKED * _STACKED]
    pages = [_stacked([images[i] for i in own], rng) for own in order.reshape(-1, _STACKED)]
    found = [own.lines if own else [] for own in read_all(recognizer, pages)]
    is_right = [len(lines) == _STACKED for lines in found]
    # A page with another number of lines counts as wrong throughout.
    read = [
        lines[number].tokens if right else []
        for lines, right in zip(found, is_right, strict=True)
        for number in range(_STACKED)
    ]
    truths = [truths[index] for index in order]
    rates = 100 * np.mean(is_right), exprate([alone[i] for i in order], truths)
    return [str(len(pages)), *(f"{rate:.1f}" for rate in (*rates, exprate(read, truths)))]


def main(
    workspace: Annotated[
        Path, typer.Option(help="One in which `dvc repro split` has run.")
    ] = Path(),
    model: Path | None = None,
) -> None:
    recognizer, singles, stacks = Recognizer.load(model), [], []
    for own in validation_sets(workspace):
        say(f"reading {own.name}")
        singles.append([own.name, *_singles(recognizer, own.inks + own.pictures, own.truths)[1]])
        if len(own.inks) >= _STACKED:
            images, truths = [render(ink, _RENDER) for ink in own.inks], own.truths[: len(own.inks)]
            alone, cells = _singles(recognizer, [255 - image for image in images], truths)
            singles.append([f"{own.name}, drawn", *cells])
            stacks.append([own.name, *_stacks(recognizer, images, alone, truths)])
    header = ["Single formulas", "n", "Cut", "ExpRate unsplit", "ExpRate"]
    print(markdown_table(header, singles))
    header = ["Stacks of three", "Pages", "Three lines, %", "ExpRate alone", "ExpRate stacked"]
    print(markdown_table(header, stacks))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
