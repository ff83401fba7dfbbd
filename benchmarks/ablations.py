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

_GREEDY: Overrides = {"evaluate.beam": 1, "evaluate.max_tokens": 120}
_FIFTH: Overrides = {
    **_GREEDY,
    "split.label_share": 0.2,
    "sample_unlabeled.count": 10_000,
    "render.symbol_size": 17.0,
    "render.pen_width": 1.5,
    "render.margin": 4,
    "train.batch_pixels": 100_000,
    "warmup.epochs": 24,
    "warmup.validate_every": 8,
    "cross_train.epochs": 10,
    "cross_train.learning_rate": 2e-3,
    "cross_train.validate_every": 5,
    "cross_train.unlabeled_ratio": 1.0,
}
_PAPERS_TEACHER: Overrides = {
    "cross_train.teacher": "branch",
    "cross_train.pseudo_guidance": False,
    "cross_train.unlabeled_strength": 1.0,
    "cross_train.confidence": 0.0,
}
_BASELINES: dict[str, Overrides] = {
    "Control: no pseudo-labels": {**_PAPERS_TEACHER, "cross_train.lambda": 0.0},
    "The paper's, λ = 0.001": {**_PAPERS_TEACHER, "cross_train.lambda": 1e-3},
}

# Each study: what its runs share, and its rows. The first row is the one to compare with.
STUDIES: dict[str, tuple[Overrides, dict[str, Overrides]]] = {
    "all-labels": (_GREEDY, {**_BASELINES, "Ours, λ = 1": {}}),
    "fifth": (_FIFTH, {**_BASELINES, "Ours, λ = 1": {"cross_train.unlabeled_ratio": 3.0}}),
    "components": (
        {**_FIFTH, **_PAPERS_TEACHER, "cross_train.epochs": 2, "cross_train.learning_rate": 5e-4},
        {
            "Weak-to-strong, with GDCM": {},
            "All weak": {"cross_train.views": "all_weak"},
            "All strong": {"cross_train.views": "all_strong"},
            "Without GDCM": {"model.gdcm": False},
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
        # One decoder for all rows, or the validation set's noise would choose it.
        print(f"{name}\n\n{comparison_table(runs, 'ensemble')}", flush=True)


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
