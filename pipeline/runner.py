"""Running DVC's stages one at a time, and telling what became of each."""

import os
import signal
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from dvc.repo import Repo
from networkx import lexicographical_topological_sort

from pipeline.stage import RECEIPT_VARIABLE
from semihmer.workspace import mend_lock

Outcome = Literal["Ran", "Restored", "Unchanged"]


class StageFailed(RuntimeError):
    """Carries the stage's own message."""


def stage_order(workspace: Path) -> list[str]:
    """Each stage after those that it depends on, and otherwise in the order of dvc.yaml."""
    with Repo(str(workspace)) as repo:
        graph, stages = repo.index.graph, repo.index.stages  # edges point to the producer
    return [s.name for s in lexicographical_topological_sort(graph.reverse(), key=stages.index)]


def dvc_environment() -> dict[str, str]:
    """The stages call `python`, which must be this one."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return {**os.environ, "PATH": path, "PYTHONUNBUFFERED": "1", "DVC_NO_ANALYTICS": "1"}


def run_stage(
    workspace: Path, name: str, on_line: Callable[[str], None], with_earlier: bool = False
) -> Outcome:
    """However this ends, none of the stage's processes is left."""
    command = [sys.executable, "-m", "dvc", "--wait-for-lock", "repro", name]
    command += [] if with_earlier else ["--single-item"]
    mend_lock(workspace)
    recent: deque[str] = deque(maxlen=300)
    with tempfile.TemporaryDirectory() as scratch:
        receipt = Path(scratch, "ran")  # DVC exits alike whether it ran or restored a stage
        process = subprocess.Popen(
            command,
            cwd=workspace,
            env={**dvc_environment(), RECEIPT_VARIABLE: str(receipt)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )
        try:
            assert process.stdout is not None
            for line in filter(None, map(str.rstrip, process.stdout)):
                recent.append(line)
                if not _is_dvc_advice(line):
                    on_line(line)
            process.wait()
        finally:
            _end_group(process)
        if process.returncode:
            own = [line for line in recent if line.startswith("error: ")]
            raise StageFailed(f"{name}: " + "\n".join(own or list(recent)[-5:]))
        if receipt.exists():
            return "Ran"
    is_unchanged = any("didn't change" in line and f"'{name}'" in line for line in recent)
    return "Unchanged" if is_unchanged else "Restored"


def _is_dvc_advice(line: str) -> bool:
    return line.lstrip().startswith(
        ("To track the", "To enable auto", "git add", "dvc config", "Use `dvc")
    )


def _end_group(process: "subprocess.Popen[str]") -> None:
    for how in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, how)
        with suppress(subprocess.TimeoutExpired):
            process.wait(10)
