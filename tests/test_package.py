"""The installed package, outside the checkout."""

import json
import os
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from servers import serving
from workspaces import OFFLINE, Workspace, tiny_params

from pipeline.dependencies import ROOT


@pytest.fixture
def source(tmp_path):
    source = Workspace.create(tmp_path / "source")
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source / name)
    source.commit()
    return source


def installed(tmp_path, requirement):
    """A workspace on a new environment, which borrows the dependencies of this one."""
    environment = tmp_path / "venv"
    venv.create(environment, symlinks=True)
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    path = os.pathsep.join([str(environment / "bin"), os.environ["PATH"]])
    outside = Workspace(tmp_path, {**os.environ, "PATH": path})
    outside.run(outside.python, "-m", "pip", "install", "--ignore-installed", *OFFLINE, requirement)
    assert not (packages / "pipeline").exists()
    outside.run(environment / "bin/semihmer", "init", "mine")
    workspace = Workspace(tmp_path / "mine", outside.env)
    assert (workspace / "semihmer").resolve() == (packages / "semihmer").resolve()
    (workspace / "params.yaml").write_text(tiny_params())
    return workspace


def test_a_wheel_runs_the_demo_through_the_deployment(source, tmp_path):
    source.run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "-w", tmp_path, ".")
    workspace = installed(tmp_path, next(Path(tmp_path).glob("*.whl")))
    with serving(workspace, tmp_path / "home") as served:
        served.prefect("deployment", "run", "semihmer/full", "--watch")
    assert json.loads((workspace / "results/metrics.json").read_text())["test"]["n"] == 12
    assert workspace.repro().ran == set()


def test_a_git_url_shares_the_checkouts_cache_and_an_upgrade_reruns_what_changed(
    source, finished, tmp_path
):
    url = f"git+{source.root.as_uri()}"
    workspace = installed(tmp_path, url)
    # What the checkout has run is restored only if the installed files are the same.
    shutil.copytree(finished / ".dvc/cache", workspace / ".dvc/cache")
    assert {"generate", "warmup", "evaluate"} <= workspace.repro().restored

    source.edit("semihmer/evaluation/metrics.py")
    source.commit()
    workspace.run(workspace.python, "-m", "pip", "install", "--force-reinstall", *OFFLINE, url)
    assert workspace.repro("evaluate").ran == {"evaluate"}
