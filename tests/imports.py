"""The project's files that a module imports, directly or not, read from the source."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent
# These check, guard and report, but decide no output, so no stage depends on them.
PLUMBING = {
    "pipeline/stage.py",
    "semihmer/errors.py",
    "semihmer/process.py",
    "semihmer/progress.py",
    "semihmer/settings/base.py",
    "semihmer/settings/params.py",
    "semihmer/settings/runtime.py",
}


def imported_files(*entries):
    found, pending = set(), list(entries)
    while pending:
        file = pending.pop()
        if file in found or file in PLUMBING or not (ROOT / file).is_file():
            continue
        found.add(file)
        for node in ast.walk(ast.parse((ROOT / file).read_text())):
            if isinstance(node, ast.ImportFrom):
                modules = [node.module, *(f"{node.module}.{name.name}" for name in node.names)]
            elif isinstance(node, ast.Import):
                modules = [name.name for name in node.names]
            else:
                continue
            pending += [module.replace(".", "/") + ".py" for module in modules]
    return found
