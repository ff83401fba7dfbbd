"""Ctrl-C and kills leave no process, and a full disk leaves no lock."""

import json
import os
import signal
import sys

import pytest
from inks import handwritten, write_files
from workspaces import alive, running, wait_for

from pipeline.runner import run_stage

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reads in forks")


def test_ctrl_c_does_not_wait_for_the_forks_work(tmp_path):
    """The forks never finish, so the command can only end by ending them."""
    program = (
        "import time; from semihmer import Recognizer; from semihmer.cli import main;"
        " Recognizer._read = lambda *_: time.sleep(9999);"
        " from semihmer.reading.onnx.engine import OnnxEngine;"
        " OnnxEngine.most_forks = lambda *_: 2;"
        " import signal; signal.signal(signal.SIGINT, signal.default_int_handler); main()"
    )
    folder = write_files(tmp_path / "inks", {f"{n}.inkml": handwritten(0) for n in range(50)})
    command = [sys.executable, "-c", program, "predict", folder]
    with running(command, None, os.environ, tmp_path / "log") as process:
        forks = wait_for(lambda: len(own := process.children()) == 2 and own, 60)
        wait_for(lambda: all(own.num_threads() > 1 for own in forks), 60)  # they are set up
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == 130
    assert not alive(forks)
    assert (tmp_path / "log").read_text().strip() == ""


def test_ctrl_c_is_not_lost_while_the_forks_start(tmp_path):
    program = """
import os, signal, time
from semihmer.parallel import forked_map
from semihmer.process import reported_errors
signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))
with reported_errors():
    list(forked_map(time.sleep, [9999] * 4, 2, lambda: None))
"""
    with running([sys.executable, "-c", program], None, os.environ, tmp_path / "log") as process:
        assert process.wait(30) == 130
    assert (tmp_path / "log").read_text() == ""


def test_a_killed_compose_leaves_no_worker_and_dvc_ends(workspace):
    workspace.set({"compose.count": 900_000, "runtime.processes": 2})
    command = [workspace.python, "-m", "dvc", "repro", "--single-item", "compose"]
    with running(command, workspace.root, workspace.env, workspace / "log") as dvc:

        def composing():
            family = alive(dvc.children(recursive=True))
            return len(own := [p for p in family if "pipeline.compose" in p.cmdline()]) > 2 and own

        stage, *workers = wait_for(composing, 60)
        stage.kill()
        assert dvc.wait(30) != 0
        wait_for(lambda: not alive(workers), 30)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_training_on_two_devices_stops_without_a_traceback(workspace, how):
    workspace.set({"warmup.epochs": 9999, "train.devices": 2})
    with workspace.training("warmup", "--single-item") as dvc:
        family = dvc.children(recursive=True)
        next(own for own in family if "--nproc-per-node=2" in own.cmdline()).send_signal(how)
        wait_for(lambda: not alive(family), 40)
    assert "Traceback" not in (workspace / "background.log").read_text()
    assert workspace.checkpoints("warmup")


def test_a_terminated_study_ends_its_stage(workspace):
    study = {"version": 1, "seeds": [0], "variants": {"long": {"generate.train": 900_000}}}
    (workspace / "long.yaml").write_text(json.dumps(study))
    command = [workspace.python, "-m", "pipeline.study", "long.yaml"]
    with running(command, workspace.root, workspace.env, workspace / "log") as process:

        def generating():
            family = alive(process.children(recursive=True))
            return any("pipeline.generate" in own.cmdline() for own in family) and family

        family = wait_for(generating, 60)
        process.terminate()
        assert process.wait(30) == 128 + signal.SIGTERM
        wait_for(lambda: not alive(family), 10)


def test_the_flow_recovers_from_the_empty_lock_that_a_full_disk_leaves(workspace):
    (lock := workspace / ".dvc/tmp/rwlock").write_text("")
    os.utime(lock, (0, 0))
    workspace.edit("pipeline/parts.py")
    assert run_stage(workspace.root, "parts", print) == "Ran"
