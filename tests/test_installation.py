import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_a_run_without_chromium_ends_by_saying_what_did_not_run():
    unset = ("CI", "CHROMIUM", "PYTEST_ADDOPTS")
    environment = {k: v for k, v in os.environ.items() if k not in unset}
    command = [sys.executable, "-m", "pytest", "-q", "tests/test_pages.py", "-k", "drawing"]
    done = subprocess.run(
        command, cwd=ROOT, env={**environment, "PATH": ""}, capture_output=True, text=True
    )
    assert "tests did not run. Skipped: install Chromium" in done.stdout.splitlines()[-2]
