"""Rewrites each stage's code dependencies in dvc.yaml to be just what it imports."""

import ast
import re
from pathlib import Path

from semihmer.files import write_text

ROOT = Path(__file__).parent.parent
# These check, guard and report, but decide no output, so no stage depends on them.
PLUMBING = frozenset(
    {
        "pipeline/stage.py",
        "semihmer/errors.py",
        "semihmer/process.py",
        "semihmer/progress.py",
        "semihmer/settings/base.py",
        "semihmer/settings/params.py",
        "semihmer/settings/runtime.py",
    }
)
_STARTED_BY_NAME = {"semihmer/training/launch.py": "semihmer/training/worker.py"}
# A stage's entry point, then the rest of its code, a line each.
_CODE = re.compile(r"^( +- )(pipeline/\w+\.py)\n(?:\1semihmer/.*\n)*", re.MULTILINE)


def imported_files(entry: str) -> set[str]:
    """The project's files that `entry` imports, directly or not, read from the source."""
    found, pending = set(), [entry]
    while pending:
        file = pending.pop()
        if file in found or file in PLUMBING or not (ROOT / file).is_file():
            continue
        found.add(file)
        pending.append(_STARTED_BY_NAME.get(file, ""))
        for node in ast.walk(ast.parse((ROOT / file).read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                modules = [f"{node.module}", *(f"{node.module}.{name.name}" for name in node.names)]
            elif isinstance(node, ast.Import):
                modules = [name.name for name in node.names]
            else:
                continue
            pending += [module.replace(".", "/") + ".py" for module in modules]
    return found


def with_current_code(graph: str) -> str:
    def lines(match: re.Match[str]) -> str:
        indent, entry = match.groups()
        paths = [entry, *_by_folder(imported_files(entry) - {entry})]
        return "".join(f"{indent}{path}\n" for path in paths)

    return _CODE.sub(lines, graph)


def _by_folder(files: set[str]) -> list[str]:
    """A folder stands for its modules where all of them are needed."""
    paths = set(files)
    for folder in {Path(file).parent for file in files}:
        modules = (ROOT / folder).rglob("*.py")
        inside = {m.relative_to(ROOT).as_posix() for m in modules if m.name != "__init__.py"}
        if inside <= files:
            paths = (paths - inside) | {folder.as_posix()}
    return sorted(paths)


if __name__ == "__main__":
    write_text(ROOT / "dvc.yaml", with_current_code((ROOT / "dvc.yaml").read_text()))
