"""The paper's ablations, with controls. Run it in a workspace that holds the cpu preset."""

import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.runner import dvc_environment
from pipeline.variants import variant_workspace
from semihmer.errors import InputError
from semihmer.evaluation.comparison import comparison_table
from semihmer.process import reported_errors

Overrides = dict[str, Any]

_PSEUDO_LABELS: dict[str, Overrides] = {
    "Control: no pseudo-labels": {"cross_train.lambda": 0.0},
    "λ = 0.001": {"cross_train.lambda": 1e-3},
    "The preset's λ": {},
}
_FIFTH: Overrides = {
    "split.label_share": 0.2,
    "render.symbol_size": 17.0,
    "render.pen_width": 1.5,
    "render.margin": 4,
    "train.batch_pixels": 100_000,
    "evaluate.beam": 1,
    "evaluate.max_tokens": 120,
}

# Each study: what its runs share, and its rows. The first row is the one to compare with.
STUDIES: dict[str, tuple[Overrides, dict[str, Overrides]]] = {
    "all-labels": ({"evaluate.beam": 1}, _PSEUDO_LABELS),
    "fifth": (
        {
            **_FIFTH,
            "sample_unlabeled.count": 10_000,
            "warmup.epochs": 24,
            "warmup.validate_every": 8,
            "cross_train.epochs": 4,
            "cross_train.learning_rate": 1e-3,
            "cross_train.unlabeled_ratio": 3.0,
        },
        _PSEUDO_LABELS,
    ),
    "components": (
        {
            **_FIFTH,
            "model.compact_channels": [16, 32, 64],
            "model.compact_blocks": 2,
            "model.hidden_size": 128,
            "warmup.epochs": 4,
            "warmup.validate_every": 4,
            "warmup.views": "weak_to_strong",
            "cross_train.learning_rate": 1e-3,
        },
        {
            "Weak-to-strong, with GDCM": {},
            "Without GDCM": {"model.gdcm": False},
            "All weak": {"warmup.views": "all_weak", "cross_train.views": "all_weak"},
            "All strong": {"warmup.views": "all_strong", "cross_train.views": "all_strong"},
        },
    ),
}


def _results(overrides: Overrides) -> Path:
    workspace = variant_workspace(Path.cwd(), overrides)
    command = [sys.executable, "-m", "dvc", "repro", "evaluate"]
    if subprocess.run(command, cwd=workspace, env=dvc_environment(), stdout=sys.stderr).returncode:
        raise InputError(f"{workspace}: a stage failed; its message is above")
    return workspace / "results"


def main(
    studies: Annotated[list[str] | None, typer.Argument(help=f"Of: {', '.join(STUDIES)}.")] = None,
) -> None:
    if unknown := set(studies or ()) - STUDIES.keys():
        raise InputError(f"no study {unknown.pop()!r}: choose from {', '.join(STUDIES)}")
    for name in studies or STUDIES:
        shared, rows = STUDIES[name]
        runs = {label: _results({**shared, **own}) for label, own in rows.items()}
        print(f"{name}\n\n{comparison_table(runs, 'ensemble')}", flush=True)


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
