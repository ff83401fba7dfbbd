"""Pseudo-labels for few labelled photos. Run it in a workspace that holds the adapt preset."""

from pathlib import Path
from typing import Any

import typer

from benchmarks.ablations import BASELINES
from benchmarks.runs import reproduced
from semihmer.evaluation.comparison import comparison_table
from semihmer.presets import ENSEMBLE_TEACHES
from semihmer.process import reported_errors

SHARED: dict[str, Any] = {
    "start_from": "semihmer/pretrained/crohme.safetensors",  # the default has seen photos' labels
    "split.label_share": 1 / 3,
    "sample_unlabeled.count": 10_000,
    "model.compact_context": 0,
    "train.average_weights": 0.99,
    "warmup.epochs": 12,
    "warmup.learning_rate": 2e-3,
    "warmup.validate_every": 6,
    "warmup.keep": "last",
    "cross_train.epochs": 10,
    "cross_train.learning_rate": 1e-3,
    "cross_train.validate_every": 5,
    "cross_train.keep": "last",
    "evaluate.beam": 1,
    "evaluate.sizes": [1.0],
}
ROWS: dict[str, dict[str, Any]] = {
    **{label: {**own, "cross_train.unlabeled_ratio": 1.0} for label, own in BASELINES.items()},
    "Ours, λ = 1": {
        **{f"cross_train.{key}": value for key, value in ENSEMBLE_TEACHES.items()},
        "cross_train.unlabeled_ratio": 2.0,
    },
}


def with_all_labels(warm_up: Path) -> dict[str, Any]:
    """The control's epochs on three times its labels, which is as many photos as ours sees."""
    control = next(iter(ROWS.values()))
    return {**control, "split.label_share": 1.0, "start_from": str(warm_up), "warmup.epochs": 0}


def main() -> None:
    runs = {label: reproduced(SHARED | own) for label, own in ROWS.items()}
    warm_up = next(iter(runs.values())).parent / "models/warmup.safetensors"
    runs["All labels"] = reproduced(SHARED | with_all_labels(warm_up))
    for on_validation in (True, False):
        print(comparison_table(runs, "ensemble", on_validation))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
