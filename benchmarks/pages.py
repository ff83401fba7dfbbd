"""How many formulas on whole pages are found and read, beside reading their true boxes.

A formula is found if a line's box overlaps it by half or more, as intersection over union. It is
read if that line also matches it, apart from final punctuation and spellings that look the same.
"""

import io
import time
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Annotated

import torch
import typer
from torchvision.ops import box_iou

from benchmarks.validation import tokens_read
from semihmer import InputError, Line, Recognizer
from semihmer.evaluation.conventions import same_in_print
from semihmer.evaluation.labelled import page_of
from semihmer.evaluation.tables import markdown_table
from semihmer.latex.normalise import normalise
from semihmer.process import reported_errors
from semihmer.progress import Progress
from semihmer.sources.boxes import Boxed
from semihmer.sources.entries import entries
from semihmer.sources.readers import read_boxes

_HALF = 0.5


def is_right(tokens: list[str], latex: str) -> bool:
    read, truth = (" ".join(own).rstrip(" .,;") for own in (tokens, normalise(latex)))
    return same_in_print({"": read.split()}, {"": truth.split()}) > 0


def page_counts(lines: list[Line], formulas: list[Boxed]) -> Counter[str]:
    """A line on a formula that nobody could label is neither right nor wrong."""
    counts = Counter(formulas=len(formulas), labelled=sum(bool(own.latex) for own in formulas))
    boxes = (torch.tensor([own.box for own in each]).view(-1, 4) for each in (lines, formulas))
    overlaps, taken = box_iou(*boxes), set[int]()
    for line, row in zip(lines, overlaps, strict=True):
        match = None
        if len(row) and row.max() >= _HALF and (best := int(row.argmax())) not in taken:
            match = formulas[best]
            taken.add(best)
        right = bool(match and match.latex and is_right(line.tokens, match.latex))
        counts.update(lines=1, found=bool(match), read=right)
        if not line.doubt and not (match and not match.latex):
            counts.update(unflagged=1, unflagged_right=right)
    return counts


def _row(recognizer: Recognizer, source: Path) -> list[str]:
    counts, seconds = Counter[str](), []
    progress = Progress(source.name, None)
    for _, content, _, formulas in progress.follow(entries(source, (), True, "", progress.expect)):
        if content is None or formulas is None:
            raise InputError(f"{source}: not all of it is pages with boxes")
        started = time.perf_counter()
        lines = recognizer(io.BytesIO(content)).lines
        seconds.append(time.perf_counter() - started)
        counts += page_counts(lines, [*formulas])
        crops = [own for own in read_boxes(content, formulas).values() if own.get("truth")]
        read = tokens_read(recognizer, [*map(page_of, crops)])
        counts.update(cropped=sum(map(is_right, read, (own["truth"] for own in crops))))

    def share(part: str, whole: str) -> str:
        return f"{100 * counts[part] / max(counts[whole], 1):.1f}"

    return [
        source.name.partition(".")[0],
        f"{counts['formulas']} ({counts['labelled']})",
        share("found", "formulas"),
        share("found", "lines"),
        share("read", "labelled"),
        share("cropped", "labelled"),
        f"{share('unflagged_right', 'unflagged')} of {counts['unflagged']}",
        f"{median(seconds):.1f}",
    ]


def main(
    sources: Annotated[list[Path], typer.Argument(help="Folders or archives of labelled pages.")],
    model: Path | None = None,
) -> None:
    recognizer = Recognizer.load(model)
    header = ["Pages", "Formulas (with LaTeX)", "Found, %", "Lines that are formulas, %"]
    header += ["Read on the page, %", "On true boxes, %", "Unflagged lines right, %", "Median s"]
    print(markdown_table(header, [_row(recognizer, source) for source in sources]))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
