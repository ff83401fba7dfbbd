"""The Prefect flows: one task for each stage of dvc.yaml, on DVC's own cache."""

import json
import re
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, State

from pipeline.runner import run_stage, stage_order
from pipeline.study import run_study
from pipeline.variants import variant_workspace
from semihmer.errors import InputError
from semihmer.evaluation.study import Results
from semihmer.files import write_text
from semihmer.settings.params import read_params

_PROGRESS = re.compile(r": (\d+)%, .* left")


@task(task_run_name="{name}", cache_policy=NO_CACHE)
def stage(workspace: Path, name: str) -> State[Any]:
    return _run(workspace, name, name)


def _run(workspace: Path, target: str, name: str, with_earlier: bool = False) -> State[Any]:
    logger = get_run_logger()
    bar: Any = None

    def on_line(line: str) -> None:
        nonlocal bar
        logger.info("%s", line)
        if progress := _PROGRESS.search(line):
            bar = bar or create_progress_artifact(0, description=name)
            update_progress_artifact(bar, float(progress[1]))

    outcome = run_stage(workspace, target, on_line, with_earlier)
    if bar:
        update_progress_artifact(bar, 100)
    return Completed(name=outcome)


def _reproduce(workspace: Path) -> Path:
    # Called, not submitted: only then does a cancellation reach the stage's processes.
    for name in stage_order(workspace):
        stage(workspace, name)
    get_run_logger().info("Results are in %s", workspace / "results")
    return workspace / "results"


@flow(name="semihmer")
def full(overrides: dict[str, Any] | None = None) -> None:
    """Run the pipeline. `overrides` maps dotted keys of params.yaml to values for this run."""
    root = Path.cwd()
    read_params(root / "params.yaml")
    results = _reproduce(variant_workspace(root, overrides) if overrides else root)
    create_markdown_artifact((results / "scores.md").read_text(), key="scores")


@flow(name="semihmer-sweep")
def sweep(
    values: list[Any],
    key: str = "cross_train.lambda",
    overrides: dict[str, Any] | None = None,
    seeds: list[int] | None = None,
) -> None:
    """Run the whole pipeline for each value of one key, and compare each with the first."""
    if not values:
        raise InputError("values: give at least one")
    root, workspaces = Path.cwd(), {}
    for number, seeded in enumerate([{"train.seed": seed} for seed in seeds or []] or [{}]):
        for value in values:  # all are checked before any runs
            changed = {**(overrides or {}), **seeded, key: value}
            workspaces[f"{key} = {json.dumps(value)}", number] = variant_workspace(root, changed)
    table = Results.of({run: _reproduce(own) for run, own in workspaces.items()}).markdown()
    write_text(root / "runs/sweep.md", table)
    _show(table, "sweep")


@task(task_run_name="{name}", cache_policy=NO_CACHE)
def study_run(workspace: Path, name: str) -> State[Any]:
    return _run(workspace, "evaluate", name, with_earlier=True)


@flow(name="semihmer-study")
def study(file: str) -> None:
    """Run each variant of a study's file with each of its seeds."""
    _show(run_study(Path(file), study_run).markdown(), "study")


def _show(table: str, key: str) -> None:
    get_run_logger().info("\n%s", table)
    create_markdown_artifact(table, key=key)
