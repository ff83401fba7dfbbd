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
from pipeline.variants import variant_workspace
from semihmer.errors import InputError
from semihmer.evaluation.comparison import comparison_table
from semihmer.files import write_text
from semihmer.settings.params import read_params

_PROGRESS = re.compile(r": (\d+)%, .* left")


@task(task_run_name="{name}", cache_policy=NO_CACHE)
def stage(workspace: Path, name: str) -> State[Any]:
    logger = get_run_logger()
    bar: Any = None

    def on_line(line: str) -> None:
        nonlocal bar
        logger.info("%s", line)
        if progress := _PROGRESS.search(line):
            bar = bar or create_progress_artifact(0, description=name)
            update_progress_artifact(bar, float(progress[1]))

    outcome = run_stage(workspace, name, on_line)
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
    values: list[Any], key: str = "cross_train.lambda", overrides: dict[str, Any] | None = None
) -> None:
    """Run the pipeline for each value of one key, and compare each run with the first."""
    if not values:
        raise InputError("values: give at least one")
    root = Path.cwd()
    # All are checked before any runs.
    workspaces = {
        f"{key} = {json.dumps(value)}": variant_workspace(root, {**(overrides or {}), key: value})
        for value in values
    }
    table = comparison_table({label: _reproduce(folder) for label, folder in workspaces.items()})
    write_text(root / "runs/sweep.md", table)
    get_run_logger().info("\n%s", table)
    create_markdown_artifact(table, key="sweep")
