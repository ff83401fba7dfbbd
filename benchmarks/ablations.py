"""Ablations with controls. Run it in a workspace that holds the cpu preset."""

from pathlib import Path
from typing import Annotated, Any

import typer

from benchmarks.runs import reproduced
from semihmer.errors import InputError
from semihmer.evaluation.comparison import comparison_table
from semihmer.process import reported_errors
from semihmer.settings.params import Params, read_params

Overrides = dict[str, Any]

_WITHOUT = "without_role"  # not a parameter: the sources of this role are left out
_GREEDY: Overrides = {"evaluate.beam": 1, "evaluate.max_tokens": 120, "evaluate.sizes": [1.0]}
# The paper's questions are about real ink, so these studies compose none.
_REAL_INK: Overrides = {
    **_GREEDY,
    _WITHOUT: "validation",  # so that it is split off the training formulas
    "compose.count": 0,
    "model.compact_context": 0,
    "render": {
        "symbol_size": 22.0,
        "pen_width": 1.75,
        "margin": 5,
        "max_height": 240,
        "max_width": 1104,
    },
    "train.batch_size": 64,
    "train.batch_pixels": 180_000,
    "train.average_weights": 0.995,
    "warmup.epochs": 16,
    "warmup.learning_rate": 3e-3,
    "warmup.ramp_epochs": 0.5,
    "warmup.validate_every": 4,
    "cross_train.learning_rate": 3e-4,
}
_FIFTH: Overrides = {
    **_REAL_INK,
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
BASELINES: dict[str, Overrides] = {
    "Control: no pseudo-labels": {**_PAPERS_TEACHER, "cross_train.lambda": 0.0},
    "The paper's, λ = 0.001": {**_PAPERS_TEACHER, "cross_train.lambda": 1e-3},
}
_SHORT: Overrides = {
    **_GREEDY,
    "model.compact_context": 0,
    "render.symbol_size": 15.0,
    "render.pen_width": 1.4,
    "compose.count": 24_000,
    "train.batch_size": 32,
    "train.average_weights": 0.99,
    "warmup.epochs": 3,
    "warmup.composed_ratio": 1.0,
    "warmup.ramp_epochs": 0.2,
    "warmup.validate_every": 6,
    "cross_train.epochs": 0,
}

# Each study: what its runs share, and its rows. The first row is the one to compare with.
STUDIES: dict[str, tuple[Overrides, dict[str, Overrides]]] = {
    "composed": (
        _SHORT,
        {
            "Control: no composed ink": {
                "compose.count": 0,
                "warmup.epochs": 6,
                "warmup.ramp_epochs": 0.4,
            },
            "Composed from the training labels": {_WITHOUT: "formulas"},
            "Composed from the lists too": {},
        },
    ),
    "all-labels": (_REAL_INK, {**BASELINES, "Ours, λ = 1": {}}),
    "fifth": (_FIFTH, {**BASELINES, "Ours, λ = 1": {"cross_train.unlabeled_ratio": 3.0}}),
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


def as_parameters(overrides: Overrides, params: Params) -> Overrides:
    overrides = dict(overrides)
    if role := overrides.pop(_WITHOUT, None):
        sources = params.model_dump(exclude_unset=True)["sources"]
        overrides["sources"] = {name: own for name, own in sources.items() if own["role"] != role}
    return overrides


def _results(overrides: Overrides) -> Path:
    return reproduced(as_parameters(overrides, read_params(Path("params.yaml"))))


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
