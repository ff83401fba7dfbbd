"""Copies of the project with tiny parameters, driven through the real DVC."""

import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from pipeline.dependencies import ROOT
from pipeline.runner import dvc_environment
from semihmer.presets import preset
from semihmer.settings.params import commented_yaml, read_params, with_overrides

_PROJECT_FILES = "dvc.yaml prefect.toml .dvcignore .gitignore .dvc/config .dvc/.gitignore".split()

OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "-q"]  # for pip

TINY = {
    "generate": {"train": 100, "test": 12, "unlabeled": 24},
    "split.validation_share": 0.1,
    "compose.count": 30,
    "warmup.composed_ratio": 0.2,
    "cross_train.composed_ratio": 0.1,
    "sample_unlabeled.count": 12,
    "model.compact_channels": [8, 16, 16],
    "model.compact_blocks": 1,
    "model.hidden_size": 32,
    "augment.swap_symbols": 0.5,
    "augment.scale": 0.1,
    "train.optimizer": "muon",
    "train.average_weights": 0.9,
    "train.batch_size": 8,
    "warmup.epochs": 3,
    "cross_train.epochs": 2,
    "evaluate.max_tokens": 12,
    "runtime.checkpoint_seconds": 0,
    "runtime.loader_workers": 0,
}


def tiny_params():
    return commented_yaml(with_overrides(preset("demo"), TINY))


def semihmer(*arguments, python=()):
    command = [sys.executable, *python, "-c", "from semihmer.cli import main; main()", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


@contextmanager
def running(command, cwd, env, log):
    """A background process that is ended, with all its children, on leaving."""
    with log.open("w") as stream:
        process = psutil.Popen(
            command, cwd=cwd, env=env, stdout=stream, stderr=stream, start_new_session=True
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            family = [process, *process.children(recursive=True)]
            process.terminate()
            for survivor in psutil.wait_procs(family, timeout=15)[1]:
                with suppress(psutil.NoSuchProcess):
                    survivor.kill()


@dataclass
class Result:
    code: int
    output: str

    @property
    def ran(self):
        return set(re.findall(r"Running stage '(.+?)'", self.output))

    @property
    def restored(self):
        return set(re.findall(r"Stage '(.+?)' is cached", self.output))


class Workspace:
    def __init__(self, root, env=None):
        self.root, self.env = Path(root), env or dvc_environment()
        self.python = shutil.which("python", path=self.env["PATH"]) or sys.executable

    @classmethod
    def create(cls, root):
        shutil.rmtree(root, ignore_errors=True)
        (root / ".dvc").mkdir(parents=True)
        for name in ("semihmer", "pipeline", "custom", "reviewed", "studies"):
            shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in _PROJECT_FILES:
            shutil.copy(ROOT / name, root / name)
        (root / "params.yaml").write_text(tiny_params())
        cls(root).run("git", "init", "-q")
        return cls(root)

    def __truediv__(self, name):
        return self.root / name

    def copy(self, root):
        shutil.copytree(self.root, root, symlinks=True)
        return Workspace(root)

    def set(self, overrides):
        params = with_overrides(read_params(self / "params.yaml"), overrides)
        (self / "params.yaml").write_text(commented_yaml(params))

    def run(self, *command, check=True):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.root,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert not check or done.returncode == 0, done.stdout
        return Result(done.returncode, done.stdout)

    def dvc(self, *arguments, check=True):
        return self.run(self.python, "-m", "dvc", *arguments, check=check)

    def repro(self, *arguments, check=True):
        return self.dvc("repro", *arguments, check=check)

    def edit(self, *files):
        for file in files:
            with (self / file).open("a") as code:
                code.write("# edited\n")

    def commit(self):
        self.run("git", "add", "-A")
        self.run(
            "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm."
        )

    def checkpoints(self, stage):
        return sorted(self.root.glob(f".resume/{stage}/*/checkpoint-*"))

    @contextmanager
    def training(self, stage, *arguments):
        """`dvc repro` in the background, once the stage has written a checkpoint."""
        command = [self.python, "-m", "dvc", "repro", *arguments, stage]
        with running(command, self.root, self.env, self / "background.log") as process:
            wait_for(lambda: len(self.checkpoints(stage)) > 1 or process.poll() is not None)
            assert process.poll() is None, (self / "background.log").read_text()
            yield process
