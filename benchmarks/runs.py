"""The pipeline with other parameters, beside the workspace's own."""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline.runner import dvc_environment
from pipeline.variants import variant_workspace
from semihmer.errors import InputError
from semihmer.files import write_text
from semihmer.presets import preset
from semihmer.settings.params import commented_yaml, with_overrides
from semihmer.workspace import init_workspace


def reproduced(overrides: Mapping[str, Any]) -> Path:
    """The folder of results. DVC's cache makes a second call quick, and a cut one resumes."""
    workspace = variant_workspace(Path.cwd(), overrides)
    command = [sys.executable, "-m", "dvc", "repro", "evaluate"]
    if subprocess.run(command, cwd=workspace, env=dvc_environment(), stdout=sys.stderr).returncode:
        raise InputError(f"{workspace}: a stage failed; its message is above")
    return workspace / "results"


def adapted_in(workspace: Path, data: list[Path], overrides: dict[str, Any], stage: str) -> None:
    """Runs the `adapt` preset up to `stage`."""
    init_workspace(workspace)
    params = with_overrides(preset("adapt", [own.resolve() for own in data]), overrides)
    write_text(workspace / "params.yaml", commented_yaml(params))
    command = [sys.executable, "-m", "dvc", "repro", stage]
    if subprocess.run(command, cwd=workspace, env=dvc_environment(), stdout=sys.stderr).returncode:
        raise InputError(f"{workspace}: `dvc repro` failed; see above")
