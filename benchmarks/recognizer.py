"""The recogniser's latency, and its ExpRate on degraded pictures of the validation set."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from benchmarks.degradations import DEGRADATIONS
from semihmer import Recognizer
from semihmer.data.records import read_records, unpack_strokes
from semihmer.ink.drawing import encode_png, render
from semihmer.inputs import Formula
from semihmer.latex.normalise import normalise
from semihmer.process import reported_errors
from semihmer.settings.render import RenderSettings


def _exprate(recognizer: Recognizer, files: list[bytes], truths: list[list[str]]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(index)) for index in range(len(files))]
        for path, content in zip(paths, files, strict=True):
            path.write_bytes(content)
        read = [getattr(result, "tokens", None) for _, result in recognizer.read_files(paths)]
    return _percent_right(read, truths)


def _percent_right(read: Sequence[list[str] | None], truths: list[list[str]]) -> float:
    return 100 * sum(own == truth for own, truth in zip(read, truths, strict=True)) / len(truths)


def _milliseconds(recognizer: Recognizer, formula: Formula) -> float:
    started = time.perf_counter()
    recognizer(formula)
    return 1000 * (time.perf_counter() - started)


def main(
    workspace: Annotated[
        Path, typer.Option(help="One in which `dvc repro split` has run.")
    ] = Path(),
    model: Path | None = None,
    latency_only: bool = False,
) -> None:
    recognizer = Recognizer.load(model)
    records = list(read_records(workspace / "data/split/labelled/validation"))
    inks = [unpack_strokes(record) for record in records]
    images = [render(ink, RenderSettings()) for ink in inks]
    timed: dict[str, list[Formula]] = {"strokes": [*inks], "PNG": [*map(encode_png, images)]}
    for name, formulas in timed.items():
        times = [_milliseconds(recognizer, formula) for formula in formulas[::4]]
        print(f"median ms, {name}\t{median(times):.0f}", flush=True)
    if latency_only:
        return
    truths = [normalise(record["truth"]) for record in records]
    from_strokes = [prediction.tokens for prediction in recognizer.batch(inks)]
    print(f"n\t{len(truths)}\nExpRate, strokes\t{_percent_right(from_strokes, truths):.1f}")
    for name, degrade in DEGRADATIONS.items():
        print(
            f"ExpRate, {name}\t{_exprate(recognizer, [*map(degrade, images)], truths):.1f}",
            flush=True,
        )


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
