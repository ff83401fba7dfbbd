"""The time and memory from raw ink to shards, through DVC, in a temporary workspace."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import psutil
import typer

from pipeline.runner import dvc_environment
from semihmer.errors import InputError
from semihmer.presets import preset, write_params
from semihmer.process import reported_errors
from semihmer.workspace import init_workspace


def _reproduce(workspace: Path) -> tuple[float, float]:
    """Seconds, and the peak of all its processes' memory together, in GB."""
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "dvc", "repro", "shard"]
    process = psutil.Popen(command, cwd=workspace, env=dvc_environment(), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    if process.returncode:
        raise InputError("a stage failed; its message is above")
    return round(time.perf_counter() - started, 1), round(peak / 1e9, 2)


def main(
    data: Annotated[Path, typer.Option(help="As for `semihmer preset`.")],
    copies: Annotated[int, typer.Option(min=1, help="How often each source is listed.")] = 1,
) -> None:
    params = preset("paper", data.resolve())
    sources = {
        f"{name}_{i}": source for name, source in params.sources.items() for i in range(copies)
    }
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Path(scratch)
        init_workspace(workspace)
        write_params(params.model_copy(update={"sources": sources}), workspace / "params.yaml")
        seconds, peak = _reproduce(workspace)
        print(
            json.dumps(
                {"seconds": seconds, "peak_gb": peak, "idle_seconds": _reproduce(workspace)[0]}
            )
        )


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
