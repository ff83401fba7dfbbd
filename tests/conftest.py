import os
from collections import Counter
from pathlib import Path

# Before torch loads: tests run two at a time, and must send nothing anywhere.
os.environ.update(OMP_NUM_THREADS="1", DVC_NO_ANALYTICS="1", DO_NOT_TRACK="1")
os.environ.update(
    PYTHONPATH=str(Path(__file__).with_name("site")),
    NUMBA_CACHE_LOCATOR_CLASSES="shared_kernels.Locator",
    NUMBA_CACHE_DIR=str(Path(__file__).parents[1] / ".pytest_cache/kernels"),
)

import pytest
import torch
from browsers import browser, page  # noqa: F401
from filelock import FileLock
from hypothesis import settings
from workspaces import Workspace

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slow tests first, so that both processes end together.

    One builds `finished` for Prefect's tests, while the other runs one that does not wait for it.
    """
    first = {"test_prefect.py": 0, "test_package.py": 1}
    items.sort(key=lambda item: first.get(item.path.name, 3 - ("finished" in item.fixturenames)))


def pytest_terminal_summary(terminalreporter):
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.items():
        terminalreporter.write_line(f"{count} tests did not run. {reason}", yellow=True)


@pytest.fixture(autouse=True)
def with_subnormals():
    """Training in this process turns them off, and Hypothesis then refuses to draw floats."""
    torch.set_flush_denormal(False)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A tiny pipeline, run to its end once for all test processes. Do not change it."""
    shared = tmp_path_factory.getbasetemp()
    root = (shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared) / "finished"
    with FileLock(f"{root}.lock"):
        if not (root / "first_run.log").exists():
            output = Workspace.create(root).repro().output
            (root / "first_run.log").write_text(output)
    return Workspace(root)


@pytest.fixture
def workspace(finished, tmp_path):
    return finished.copy(tmp_path / "work space")


@pytest.fixture(scope="session")
def recognizer():
    from semihmer import Recognizer

    return Recognizer.load()
