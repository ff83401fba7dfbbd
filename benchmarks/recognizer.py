"""The recogniser's latency, and its ExpRate on altered pictures of the validation ink."""

import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from benchmarks.degradations import CLUTTER, DEGRADATIONS
from benchmarks.notation import NOTATIONS, Written
from benchmarks.validation import ValidationSet, exprate, tokens_read, validation_sets
from semihmer import InputError, Recognizer
from semihmer.ink.drawing import encode_png, render
from semihmer.ink.symbols import link_symbols
from semihmer.process import reported_errors
from semihmer.reading.inputs import Formula
from semihmer.settings.render import RenderSettings


def _milliseconds(recognizer: Recognizer, formula: Formula) -> float:
    started = time.perf_counter()
    recognizer(formula)
    return 1000 * (time.perf_counter() - started)


def _inks_per_second(recognizer: Recognizer, folder: Path) -> float:
    """As `semihmer predict` reads a folder."""
    started = time.perf_counter()
    count = sum(1 for _ in recognizer.read_files(folder, processes=0))
    return count / (time.perf_counter() - started)


def _print_notations(recognizer: Recognizer, sets: list[ValidationSet]) -> None:
    annotated = [
        (Written(ink, truth), link_symbols(truth, symbols))
        for own in sets
        for ink, truth, symbols in zip(own.inks, own.truths, own.symbols, strict=False)
    ]
    for name, write in NOTATIONS.items():
        if pairs := [pair for formula in annotated if (pair := write(*formula))]:
            plain, marked = (_drawn_exprate(recognizer, side) for side in zip(*pairs, strict=True))
            print(
                f"ExpRate, {name}\t{marked:.1f}\twithout\t{plain:.1f}\tn\t{len(pairs)}", flush=True
            )


def _drawn_exprate(recognizer: Recognizer, formulas: Sequence[Written]) -> float:
    pictures = [encode_png(render(formula.strokes, RenderSettings())) for formula in formulas]
    return exprate(tokens_read(recognizer, pictures), [formula.tokens for formula in formulas])


def main(
    workspace: Annotated[
        Path, typer.Option(help="One in which `dvc repro split` has run.")
    ] = Path(),
    model: Path | None = None,
    latency_only: bool = False,
    folder: Annotated[Path | None, typer.Option(help="Also time these files, as one job.")] = None,
) -> None:
    recognizer, sets = Recognizer.load(model), validation_sets(workspace)
    if not (inks := [ink for own in sets for ink in own.inks]):
        raise InputError(f"{workspace}: its validation sets hold no ink")
    images = [render(ink, RenderSettings()) for ink in inks]
    timed: dict[str, list[Formula]] = {"strokes": [*inks], "PNG": [*map(encode_png, images)]}
    for name, formulas in timed.items():
        times = [_milliseconds(recognizer, formula) for formula in formulas[::4]]
        print(f"median ms, {name}\t{median(times):.0f}", flush=True)
    if folder:
        print(f"files a second\t{_inks_per_second(recognizer, folder):.0f}", flush=True)
    if latency_only:
        return
    truths = [truth for own in sets for truth in own.truths[: len(own.inks)]]
    from_strokes = exprate(tokens_read(recognizer, inks), truths)
    print(f"n\t{len(truths)}\nExpRate, strokes\t{from_strokes:.1f}")
    for name, degrade in (DEGRADATIONS | CLUTTER).items():
        read = tokens_read(recognizer, [*map(degrade, images)])
        print(f"ExpRate, {name}\t{exprate(read, truths):.1f}", flush=True)
    _print_notations(recognizer, sets)


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
