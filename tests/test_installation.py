import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    ("name", "broken"),
    [("pygtrie", "2.7.0"), ("typer", "0.15.0"), ("opencv-python-headless", "4.10.0.82")],
)
def test_versions_that_break_the_project_are_not_admitted(name, broken):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert broken not in {own.name: own.specifier for own in map(Requirement, listed)}[name]


def test_a_run_without_chromium_ends_by_saying_what_did_not_run():
    unset = ("CI", "CHROMIUM", "PYTEST_ADDOPTS")
    environment = {k: v for k, v in os.environ.items() if k not in unset}
    command = [sys.executable, "-m", "pytest", "-q", "tests/test_pages.py", "-k", "not report"]
    done = subprocess.run(
        command, cwd=ROOT, env={**environment, "PATH": ""}, capture_output=True, text=True
    )
    assert "tests did not run. Skipped: install Chromium" in done.stdout.splitlines()[-2]
