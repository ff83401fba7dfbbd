"""Folders in which `dvc repro` works, made from a checkout or from the installed package."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from semihmer.errors import InputError
from semihmer.presets import preset, write_params
from semihmer.progress import say

_LIBRARY = Path(__file__).resolve().parent
# A wheel carries the wiring inside the package; a checkout has it beside the package.
_WIRING = _LIBRARY / "_workspace" if (_LIBRARY / "_workspace").is_dir() else _LIBRARY.parent
_KEPT_IF_THERE = "prefect.toml .dvcignore .gitignore custom/README.md reviewed/README.md".split()


def link_code(folder: Path, library: Path, pipeline: Path) -> None:
    """Links, not copies, so that DVC sees an upgrade as a change to the stages' code."""
    for name, target in (("semihmer", library), ("pipeline", pipeline)):
        link = folder / name
        if link.exists() and not link.is_symlink():
            raise InputError(f"{link}: is in the way of the workspace's link; move it")
        link.unlink(missing_ok=True)
        link.symlink_to(target.resolve(), target_is_directory=True)


def dvc_config(with_git: bool) -> str:
    no_git = "" if with_git else "    no_scm = true\n"
    return f"[core]\n    analytics = false\n    check_update = false\n{no_git}"


def mend_lock(folder: Path) -> None:
    """A full disk leaves DVC's lock empty, and DVC then refuses every run.

    One that is empty only because DVC is writing it is younger than a second.
    """
    with suppress(FileNotFoundError):
        status = (lock := folder / ".dvc/tmp/rwlock").stat()
        if not status.st_size and time.time() - status.st_mtime > 1:
            lock.unlink()
            say(f"removed {lock}, which was left empty")


def init_workspace(folder: Path) -> None:
    """Safe to repeat, as after an upgrade: only the links and dvc.yaml are renewed."""
    (folder / ".dvc").mkdir(parents=True, exist_ok=True)
    mend_lock(folder)
    link_code(folder, _LIBRARY, _WIRING / "pipeline")
    graph = folder / "dvc.yaml"
    if graph.exists() and graph.read_bytes() != (_WIRING / "dvc.yaml").read_bytes():
        say(f"kept the previous {graph} as {shutil.copyfile(graph, folder / 'dvc.yaml.bak')}")
    shutil.copyfile(_WIRING / "dvc.yaml", graph)
    studies = (f"studies/{own.name}" for own in _WIRING.glob("studies/*.yaml"))
    for name in (*_KEPT_IF_THERE, *studies):
        if not (folder / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(_WIRING / name, folder / name)
    if not (config := folder / ".dvc/config").exists():
        config.write_text(dvc_config(with_git=(folder / ".git").exists()))
        (folder / ".dvc/.gitignore").write_text("/config.local\n/tmp\n/cache\n")
    if not (folder / "params.yaml").exists():
        write_params(preset("demo"), folder / "params.yaml")
