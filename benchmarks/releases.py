"""Running a benchmark's code against an earlier commit of the library."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from semihmer.errors import InputError

ROOT = Path(__file__).resolve().parent.parent
LAST_RELEASE = "d561eb4"
_IN_TURNS = "SEMIHMER_IN_TURNS"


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


def call_in_turns(
    module: str,
    function: str,
    calls: Sequence[Sequence[Any]],
    environment: Mapping[str, str] | None = None,
) -> list[Any]:
    """Each call is a folder to import from and JSON arguments. It gives a result or an InputError.

    One runs at a time, up to its next `give_way`, so that a busy host slows them all alike.
    """
    program = (
        f"import json, sys; input(); from {module} import {function};"
        f" print(json.dumps({function}(*json.loads(sys.argv[1]))))"
    )
    with ExitStack() as stack:
        waiting = {
            index: stack.enter_context(_started(folder, program, arguments, environment or {}))
            for index, (folder, *arguments) in enumerate(calls)
        }
        results: list[Any] = [None] * len(calls)
        while waiting:
            for index, process in list(waiting.items()):
                assert process.stdout
                print(file=process.stdin, flush=True)
                if (line := process.stdout.readline()) == "\n":
                    continue
                code = waiting.pop(index).wait()
                cause = "it was killed, perhaps for lack of memory" if code < 0 else "see above"
                failure = InputError(f"{module}.{function} failed: {cause}")
                results[index] = failure if code else json.loads(line)
    return results


def give_way() -> None:
    """Returns when the other calls have had their turn."""
    if os.environ.get(_IN_TURNS):
        print(flush=True)
        input()


def _started(
    folder: Path, program: str, arguments: Sequence[Any], environment: Mapping[str, str]
) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", program, json.dumps(arguments)],
        cwd=folder,
        env={**os.environ, **environment, "PYTHONPATH": str(folder), _IN_TURNS: "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
