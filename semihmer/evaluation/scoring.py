"""A file of predictions against labels or symbol layout graphs: what `semihmer score` does."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from semihmer.errors import InputError
from semihmer.evaluation import conventions, metrics
from semihmer.evaluation.tables import SCORE_COLUMNS, markdown_table, score_cells
from semihmer.files import printable, read_text
from semihmer.latex.captions import CaptionIds, read_captions
from semihmer.latex.graphs import graph_of, read_graph
from semihmer.progress import say

_COLUMNS = {"structure": "Structure", "same_in_print": "Same in print", "cer": "CER"}


def scored(predictions: Path, truth: Path) -> tuple[dict[str, Any], str]:
    """The scores, and their table."""
    scores, more = (_on_graphs if truth.is_dir() else _on_labels)(predictions, truth)
    header = [*SCORE_COLUMNS, *map(_COLUMNS.__getitem__, more)]
    cells = [*score_cells(scores), *(f"{own:.2f}" for own in more.values())]
    filled = {name: cell for name, cell in zip(header, cells, strict=True) if cell}
    rounded = {name: round(own, 4) for name, own in more.items()}
    return {**scores, **rounded}, markdown_table([*filled], [[*filled.values()]])


def _on_labels(predictions: Path, truth: Path) -> tuple[metrics.Scores, dict[str, float]]:
    if not (expected := read_captions(truth)):
        raise InputError(f"{truth}: no captions")
    predicted = _matched(predictions, expected, truth)
    more = {
        "same_in_print": conventions.same_in_print(predicted, expected),
        "cer": conventions.character_error_rate(predicted, expected),
    }
    predicted, expected, rewritten = conventions.comparable(predicted, expected)
    if rewritten:
        say("note: the labels follow another convention, so their canonical forms are compared")
    return metrics.score_captions(predicted, expected), more


def _on_graphs(predictions: Path, truth: Path) -> tuple[metrics.Scores, dict[str, float]]:
    files = [own for own in sorted(truth.rglob("*.lg")) if not own.name.startswith("._")]
    expected = {
        printable(own.relative_to(truth).with_suffix("")): read_graph(read_text(own), str(own))
        for own in files
    }
    if not expected:
        raise InputError(f"{truth}: no .lg files")
    found = {name: graph_of(own) for name, own in _matched(predictions, expected, truth).items()}
    errors = [found[n].errors(own) if n in found else math.inf for n, own in expected.items()]
    alike = sum(n in found and found[n].has_structure_of(own) for n, own in expected.items())
    return metrics.score(errors), {"structure": 100 * alike / len(expected)}


def _matched(predictions: Path, expected: Collection[str], truth: Path) -> dict[str, list[str]]:
    """By the truth's ids."""
    given = read_captions(predictions)
    # These ids have lost their files' endings, and must not lose a second one.
    matched = CaptionIds(expected).assign(f"{name}.png" for name in given)
    predicted = {matched.get(f"{name}.png", name): tokens for name, tokens in given.items()}
    for ids, fault in (
        (set(expected) - predicted.keys(), "have no prediction, and count as wrong"),
        (predicted.keys() - set(expected), f"are not in {truth}, and are ignored"),
    ):
        if ids:
            say(f"warning: {len(ids):,} ids {fault}, such as {', '.join(sorted(ids)[:3])}")
    return predicted
