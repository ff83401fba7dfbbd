"""Runs side by side, each against the first by a paired test."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from semihmer.evaluation.tables import markdown_table
from semihmer.latex.captions import read_captions


def mcnemar(first: Sequence[bool], second: Sequence[bool]) -> float:
    """The exact two-sided p-value that two runs are right equally often on the same formulas."""
    gained = sum(b and not a for a, b in zip(first, second, strict=True))
    lost = sum(a and not b for a, b in zip(first, second, strict=True))
    tail = sum(math.comb(gained + lost, k) for k in range(min(gained, lost) + 1))
    return min(float(2 * tail / 2 ** (gained + lost)), 1.0)


def comparison_table(
    runs: Mapping[str, Path], decoder: str = "", on_validation: bool = False
) -> str:
    """`runs` maps labels to results folders. The test pools the formulas of all test sets.

    Without `decoder`, each run is scored by its own headline. `on_validation` pools those sets.
    """
    decoders = {label: json.loads((runs[label] / "decoders.json").read_text()) for label in runs}
    sets = list(dict.fromkeys(name for run in decoders.values() for name in run["scores"]))
    rows, baseline = [], None
    for label, folder in runs.items():
        best = decoder or decoders[label]["headline"]
        rates = {name: own[best]["exprate"] for name, own in decoders[label]["scores"].items()}
        choosing = decoders[label].get("validation", ["validation"])
        tests = [name for name in rates if (name in choosing) == on_validation]
        hits = {
            (name, formula): predicted.get(formula) == tokens
            for name in tests
            for predicted in [read_captions(folder / "predictions" / name / f"{best}.txt")]
            for formula, tokens in read_captions(
                folder / "predictions" / name / "truth.txt"
            ).items()
        }
        gain = ["", ""]
        if baseline is None:
            baseline = hits
        elif hits.keys() == baseline.keys():
            gain = paired(list(baseline.values()), [hits[key] for key in baseline]).cells()
        cells = [f"{rates[name]:.1f}" if name in rates else "" for name in sets]
        rows.append([label, *cells, f"{fmean(rates[name] for name in tests):.1f}", *gain])
    mean = "Validation mean" if on_validation else "Test mean"
    return markdown_table(["ExpRate", *sets, mean, "Gain (95% interval)", "p"], rows)


class Gain(NamedTuple):
    """Of one run over another on the same formulas, in points of ExpRate."""

    gain: float
    margin: float  # half of its 95% interval
    p: float

    def cells(self) -> list[str]:
        return [f"{self.gain:+.1f} ± {self.margin:.1f}", f"{self.p:.2g}"]


def paired(first: Sequence[bool], second: Sequence[bool]) -> Gain:
    changes = [int(b) - int(a) for a, b in zip(first, second, strict=True)]
    gain = fmean(changes)
    spread = 1.96 * math.sqrt((fmean(map(abs, changes)) - gain**2) / len(changes))
    return Gain(round(100 * gain, 4), round(100 * spread, 4), mcnemar(first, second))
