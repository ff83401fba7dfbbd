"""The pipeline with other parameters, beside the workspace's own."""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline.runner import dvc_environment
from pipeline.variants import variant_workspace
from semihmer.errors import InputError


def reproduced(overrides: Mapping[str, Any]) -> Path:
    """The folder of results. DVC's cache makes a second call quick, and a cut one resumes."""
    workspace = variant_workspace(Path.cwd(), overrides)
    command = [sys.executable, "-m", "dvc", "repro", "evaluate"]
    if subprocess.run(command, cwd=workspace, env=dvc_environment(), stdout=sys.stderr).returncode:
        raise InputError(f"{workspace}: a stage failed; its message is above")
    return workspace / "results"
