"""The paper's configuration, on generated ink small enough for a CPU. Run it in any workspace."""

import json
from pathlib import Path
from typing import Any

import typer

from benchmarks.runs import reproduced
from semihmer.evaluation.tables import markdown_table
from semihmer.presets import preset
from semihmer.process import reported_errors

# Less data, shorter formulas, smaller images and fewer epochs; all else is the paper's.
_SMALL: dict[str, Any] = {
    "generate": {"train": 2000, "test": 300, "unlabeled": 1000, "max_symbols": 4},
    "render": {"symbol_size": 16.0, "pen_width": 1.7, "margin": 6},
    "warmup.epochs": 16,
    "cross_train.epochs": 2,
    "evaluate.max_tokens": 20,
}
_CURVES = ("supervised", "counting", "pseudo_unlabeled", "validation_exprate")


def main() -> None:
    paper = preset("paper").model_dump(by_alias=True, exclude={"sources", "download"})
    demo = preset("demo").model_dump(by_alias=True, include={"sources", "download"})
    overrides = {**paper, **demo, **_SMALL}
    results, rows = reproduced(overrides), []
    for stage in ("warmup", "cross_train"):
        for epoch in json.loads((results / f"{stage}_curves.json").read_text()):
            figures = [f"{epoch[name]:.2f}" if name in epoch else "" for name in _CURVES]
            rows.append([f"{stage} {epoch['epoch']}", *figures, f"{epoch['seconds'] / 60:.0f}"])
    print(markdown_table(["Epoch", *_CURVES, "minutes"], rows))
    after = {"warm-up": reproduced({**overrides, "cross_train.epochs": 0}), "both": results}
    for stage, folder in after.items():
        print(f"After {stage}\n\n{Path(folder, 'scores.md').read_text()}")


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
