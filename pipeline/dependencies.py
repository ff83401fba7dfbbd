"""The code that each stage imports. Run it to see what dvc.yaml does not list."""

import ast
import sys
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from ruamel.yaml import YAML

ROOT = Path(__file__).parent.parent
# These check, guard, spread work and report, but decide no output, so no stage need list them.
PLUMBING = frozenset(
    ROOT / file
    for file in (
        "pipeline/own_code.py",
        "pipeline/stage.py",
        "pipeline/unwatched.py",
        "semihmer/__init__.py",
        "semihmer/errors.py",
        "semihmer/files.py",
        "semihmer/parallel.py",
        "semihmer/process.py",
        "semihmer/progress.py",
        "semihmer/settings/base.py",
        "semihmer/settings/params.py",
        "semihmer/settings/runtime.py",
    )
)
_STARTED_BY_NAME = {ROOT / "semihmer/training/launch.py": [ROOT / "semihmer/training/worker.py"]}


def imports_of(file: Path, roots: Sequence[Path] = (ROOT,)) -> Iterator[Path]:
    """The files under `roots` that `file` imports, read from its source and never run."""
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.ImportFrom):
            bases = [file.parents[node.level - 1]] if node.level else roots
            modules = [node.module or "", *(f"{node.module or ''}.{n.name}" for n in node.names)]
        elif isinstance(node, ast.Import):
            bases, modules = roots, [name.name for name in node.names]
        else:
            continue
        for path in (base.joinpath(*module.split(".")) for base in bases for module in modules):
            yield from filter(Path.is_file, (Path(f"{path}.py"), path / "__init__.py"))


def imported_files(
    entry: Path | str, roots: Sequence[Path] = (ROOT,), skipped: Collection[Path] = PLUMBING
) -> set[Path]:
    """`entry`, and all that it imports, directly or not."""
    found, pending = set(), [ROOT / entry]
    while pending:
        if (file := pending.pop()) not in found and file not in skipped:
            found.add(file)
            pending += [*imports_of(file, roots), *_STARTED_BY_NAME.get(file, [])]
    return found


def stage_code(graph: Path) -> Iterator[tuple[str, set[Path], list[Path]]]:
    """Each stage's name, the modules that it imports, and the code that it lists."""
    for name, stage in YAML(typ="safe").load(graph)["stages"].items():
        if name != "download":  # the checksum fixes its output
            stage = stage.get("do", stage)
            entry = stage["cmd"].split()[2].replace(".", "/") + ".py"
            listed = [dep for dep in stage["deps"] if dep.startswith(("semihmer/", "pipeline/"))]
            modules = {file for file in imported_files(entry) if _has_code(file)}
            yield name, modules, [ROOT / dep for dep in listed]


def faults(graph: Path = ROOT / "dvc.yaml") -> Iterator[str]:
    for name, modules, listed in stage_code(graph):
        for file in sorted(modules):
            if not any(map(file.is_relative_to, listed)):
                yield f"{name} imports {file.relative_to(ROOT)}, which its deps do not cover"
        for dep in listed:
            is_data = dep.suffix != ".py" and dep.is_file()
            if not (is_data or dep in PLUMBING or any(f.is_relative_to(dep) for f in modules)):
                yield f"{name} lists {dep.relative_to(ROOT)}, but imports nothing of it"


def _has_code(file: Path) -> bool:
    return file.name != "__init__.py" or len(ast.parse(file.read_bytes()).body) > 1


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or 0)
