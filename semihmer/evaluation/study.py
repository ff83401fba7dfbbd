"""A study's results: each variant's mean and spread over its seeds, and its gain over the first."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, stdev

from scipy.stats import t as student

from semihmer.evaluation.tables import markdown_table
from semihmer.files import write_json, write_text

_MEAN = "Test mean"
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "*": "{*}",
    "<": "$<$",
    ">": "$>$",
    "±": r"$\pm$",
    "λ": r"$\lambda$",
}


@dataclass(frozen=True)
class Results:
    rates: dict[str, dict[int, dict[str, float]]]  # ExpRate by variant, seed and set

    @classmethod
    def of(cls, folders: Mapping[tuple[str, int], Path], decoder: str = "headline") -> "Results":
        """`folders` hold the results of each variant and seed."""
        rates: dict[str, dict[int, dict[str, float]]] = {}
        for (variant, seed), folder in folders.items():
            run = json.loads((folder / "decoders.json").read_text())
            chosen = run["headline"] if decoder == "headline" else decoder
            own = {name: scores[chosen]["exprate"] for name, scores in run["scores"].items()}
            if tests := [rate for name, rate in own.items() if name not in run["validation"]]:
                own[_MEAN] = fmean(tests)
            rates.setdefault(variant, {})[seed] = own
        return cls(rates)

    def markdown(self) -> str:
        header, *rows = self._cells()
        return f"{markdown_table(header, rows)}\n{self._caption()}\n"

    def latex(self) -> str:
        """For the booktabs package."""
        header, *rows = (
            " & ".join("".join(_LATEX.get(own, own) for own in cell) for cell in row) + r" \\"
            for row in self._cells()
        )
        begin = rf"\begin{{tabular}}{{l{'r' * (len(self._sets()) + 2)}}}"
        lines = [begin, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]
        return "".join(f"{line}\n" for line in [f"% {self._caption()}", *lines])

    def csv(self) -> str:
        writer = csv.writer(stream := io.StringIO(), lineterminator="\n")
        writer.writerow(["variant", "set", "seeds", "mean", "sd"])
        for variant in self.rates:
            for name in self._sets():
                if rates := self._column(variant, name):
                    spread = f"{stdev(rates):.4f}" if len(rates) > 1 else ""
                    text = re.sub(r"^[=+@-]", r"'\g<0>", variant)  # or a spreadsheet would run it
                    writer.writerow([text, name, len(rates), f"{fmean(rates):.4f}", spread])
        return stream.getvalue()

    def write(self, folder: Path) -> None:
        write_json(folder / "runs.json", {"version": 1, "exprate": self.rates})
        for ending, text in {"md": self.markdown(), "csv": self.csv(), "tex": self.latex()}.items():
            write_text(folder / f"table.{ending}", text)

    def _sets(self) -> list[str]:
        names = (name for runs in self.rates.values() for own in runs.values() for name in own)
        return sorted(dict.fromkeys(names), key=lambda name: name == _MEAN)

    def _column(self, variant: str, name: str) -> list[float]:
        return [own[name] for own in self.rates[variant].values() if name in own]

    def _cells(self) -> list[list[str]]:
        sets, (first, *_) = self._sets(), self.rates
        rows = [["ExpRate", *sets, "Gain (95% interval)", "p"]]
        for variant in self.rates:
            before, after = (self._column(own, sets[-1]) for own in (first, variant))
            is_paired = variant != first and len(before) == len(after)
            gain = (
                _gain([b - a for a, b in zip(before, after, strict=True)])
                if is_paired
                else ["", ""]
            )
            rows.append([variant, *(_spread(self._column(variant, name)) for name in sets), *gain])
        return rows

    def _caption(self) -> str:
        if (seeds := len(next(iter(self.rates.values())))) == 1:
            return "One seed only: a gain may be the luck of training, so it gets no interval or p."
        return (
            f"Mean ± sd over {seeds} seeds. A gain is in the last column of scores, over the first"
            " row, by a t-test on runs paired by seed."
        )


def _spread(rates: Sequence[float]) -> str:
    if len(rates) < 2:
        return "".join(f"{rate:.1f}" for rate in rates)
    return f"{fmean(rates):.1f} ± {stdev(rates):.1f}"


def _gain(gains: Sequence[float]) -> list[str]:
    mean, freedom = fmean(gains), len(gains) - 1
    if not freedom or not (error := stdev(gains) / len(gains) ** 0.5):
        return [f"{mean:+.1f}", ""]
    margin, p = student.isf(0.025, freedom) * error, 2 * student.sf(abs(mean) / error, freedom)
    return [f"{mean:+.1f} ± {margin:.1f}", f"{p:.2g}"]
