"""Running a benchmark's code against an earlier commit of the library."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from semihmer.errors import InputError

ROOT = Path(__file__).resolve().parent.parent
LAST_RELEASE = "e6c3952"


@contextmanager
def library_at(commit: str) -> Iterator[Path]:
    """A folder with that commit's library and today's benchmarks."""
    command = ["git", "archive", "--end-of-options", commit, "semihmer"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise InputError(f"{commit}: {archive.stderr.decode().strip()}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
        shutil.copytree(ROOT / "benchmarks", Path(folder, "benchmarks"))
        yield Path(folder)


def call_in(folder: Path, module: str, function: str, *arguments: Any) -> Any:
    """In a new process that imports from `folder`. Arguments and result travel as JSON."""
    program = (
        f"import json, sys; from {module} import {function};"
        f" print(json.dumps({function}(*json.loads(sys.argv[1]))))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, json.dumps(arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(folder)},
        stdout=subprocess.PIPE,
    )
    if done.returncode:
        cause = "it was killed, perhaps for lack of memory" if done.returncode < 0 else "see above"
        raise InputError(f"{module}.{function} failed: {cause}")
    return json.loads(done.stdout)
