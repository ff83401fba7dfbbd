"""What surrounds every stage: checked parameters, and a guard against edits while it runs.

DVC records a stage's inputs after the command ends. An edit in between would be cached against
outputs that never saw it, so the stage fails instead, and DVC records nothing.
"""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import psutil
from filelock import FileLock, Timeout
from ruamel.yaml import YAML

from semihmer.errors import InputError
from semihmer.process import exit_with, reported_errors
from semihmer.progress import say
from semihmer.settings.base import Section
from semihmer.settings.params import Params, read_params

RECEIPT_VARIABLE = "SEMIHMER_RECEIPT"

_PARAMS = Path("params.yaml")
_RESUME = Path(".resume")

Settings = TypeVar("Settings", bound=Section)


@dataclass(frozen=True)
class Stage:
    name: str
    item: str  # of a foreach stage; else its arguments
    params: Params

    def inputs(self) -> dict[str, Any]:
        """The stage's dependencies and parameters, as dvc.yaml lists them."""
        entry = YAML(typ="safe").load(Path("dvc.yaml"))["stages"][self.name]
        entry, values = entry.get("do", entry), self.params.model_dump(mode="json", by_alias=True)
        source = self.params.sources.get(self.item)

        def filled(text: str) -> str:
            text = text.replace("${key}", self.item).replace("${item}", self.item)
            text = text.replace("${start_from}", self.params.start_from)
            return text.replace("${item.path}", source.path if source else "")

        return {
            "deps": {path: _files(Path(path)) for path in map(filled, entry["deps"])},
            "params": {
                key: values.get(section, {}).get(item) if item else values[section]
                for key in map(filled, entry.get("params", []))
                for section, _, item in [key.partition(".")]
            },
        }

    def fingerprint(self) -> str:
        """Of the content of all inputs, so that checkpoints outlive a restore of the files."""
        inputs = self.inputs()
        digest = hashlib.sha256(json.dumps([self.item, inputs["params"]], sort_keys=True).encode())
        for files in inputs["deps"].values():
            for name in files:
                with Path(name).open("rb") as stream:
                    digest.update(name.encode() + hashlib.file_digest(stream, "sha256").digest())
        return digest.hexdigest()[:20]


def given_arguments(kind: type[Settings]) -> Settings:
    """From --KEY VALUE. DVC records these, so they count, even if params.yaml has changed since."""
    given = dict(zip((key[2:] for key in sys.argv[1::2]), sys.argv[2::2], strict=True))
    return kind.model_validate(given, strict=False)


@contextmanager
def stage(name: str) -> Iterator[Stage]:
    with reported_errors(), _guarded(name) as current:
        yield current


@contextmanager
def resumable_stage(name: str) -> Iterator[tuple[Stage, Path]]:
    """Also gives a folder for checkpoints, which only a run with the same inputs will get again."""
    with reported_errors():
        with _guarded(name) as current:
            folder = _RESUME / name / current.fingerprint()
            _explain_a_fresh_start(name, folder)
            folder.mkdir(parents=True, exist_ok=True)
            try:
                with FileLock(folder / "lock", timeout=10):
                    for leftover in folder.glob(".*.partial"):
                        leftover.unlink()
                    yield current, folder
            except Timeout as error:
                raise InputError(f"{folder}: another process is training this stage") from error
        shutil.rmtree(folder)


def _explain_a_fresh_start(name: str, folder: Path) -> None:
    """Hours of training may lie beside `folder`, and its owner may expect to go on with them."""
    unfinished = {path.parent for path in folder.parent.glob("*/checkpoint-*")}
    if unfinished and folder not in unfinished:
        say(
            f"{name}: starting afresh; the checkpoints in {folder.parent} are kept,"
            " but were made with other parameters, code or data"
        )


@contextmanager
def _guarded(name: str) -> Iterator[Stage]:
    if "DVC_STAGE" in os.environ:
        exit_with(_dvc_process())  # nobody would record the work of an orphan
    if receipt := os.environ.get(RECEIPT_VARIABLE):
        Path(receipt).touch()
    current = Stage(name, "".join(sys.argv[1:]), read_params(_PARAMS))
    before = current.inputs()
    yield current
    after = Stage(name, current.item, read_params(_PARAMS)).inputs()
    changed = [
        key for kind in before for key in before[kind] if before[kind][key] != after[kind].get(key)
    ]
    if changed:
        raise InputError(
            f"{', '.join(changed)} changed while {name} ran, so its result is not recorded;"
            " run it again"
        )


def _dvc_process() -> int:
    """Some shells stay between DVC and its command, as sh does where SHELL is unset."""
    parent = psutil.Process(os.getppid())
    *options, command = parent.cmdline() or [""]
    return parent.ppid() if options[-1:] == ["-c"] and " -m pipeline." in command else parent.pid


def _files(path: Path) -> dict[str, tuple[int, int]]:
    """The size and time of each file at `path`."""
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return {
        str(file): ((status := file.stat()).st_size, status.st_mtime_ns)
        for file in files
        if file.is_file() and "__pycache__" not in file.parts
    }
