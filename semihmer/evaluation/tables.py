"""Scores as Markdown tables that also read well in a terminal."""

import re
from collections.abc import Sequence

from semihmer.evaluation.metrics import Scores

SCORE_COLUMNS = ["n", "ExpRate", "95% interval", "<=1", "<=2", "Token errors"]

_MARKUP = re.compile(r"[\\|<>\[`*]")


def score_cells(scores: Scores) -> list[str]:
    interval = f"{scores['exprate_low']:.1f}-{scores['exprate_high']:.1f}"
    exprate, le1, le2 = (f"{x:.2f}" for x in (scores["exprate"], scores["le1"], scores["le2"]))
    errors = f"{scores['token_errors']:.2f}" if "token_errors" in scores else ""
    return [str(scores["n"]), exprate, interval, le1, le2, errors]


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rows = [[_MARKUP.sub(r"\\\g<0>", cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)
