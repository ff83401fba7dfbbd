"""Interrupted training, under the real DVC and torchrun."""

import json
import os
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from workspaces import alive, wait_for

from semihmer.reading.pytorch.model import load_model, save_model
from semihmer.settings.render import RenderSettings


def model(workspace, stage):
    return (workspace / f"models/{stage}.safetensors").read_bytes()


def losses(workspace, stage):
    return [
        row["loss"] for row in json.loads((workspace / f"results/{stage}_curves.json").read_text())
    ]


def meeting_files(workspace):
    return set(workspace.root.glob(".resume/*/*/rendezvous-*"))


def kill(process):
    family = process.children(recursive=True)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    wait_for(lambda: not alive(family), 20)


@pytest.mark.parametrize("stage", ["warmup", "cross_train"])
def test_a_killed_stage_ends_with_the_weights_of_an_unbroken_run(workspace, finished, stage):
    with workspace.training(stage, "--force", "--single-item") as process:
        kill(process)
    assert not (workspace / f"models/{stage}.safetensors").exists()
    if stage == "cross_train":
        newest = workspace.checkpoints(stage)[-1]
        newest.write_bytes(newest.read_bytes()[:-4] + b"rot!")

    output = workspace.repro("--no-run-cache", "--force", "--single-item", stage).output
    assert f"{stage}: resuming" in output
    assert "afresh" not in output
    assert ("is damaged" in output) == (stage == "cross_train")
    assert model(workspace, stage) == model(finished, stage)
    assert losses(workspace, stage) == losses(finished, stage)
    assert not workspace.checkpoints(stage)


def test_a_stage_ends_with_a_killed_dvc_when_a_shell_stands_between(workspace):
    workspace.env = {key: value for key, value in workspace.env.items() if key != "SHELL"}
    workspace.set({"warmup.epochs": 500})
    with workspace.training("warmup") as process:
        family = process.children(recursive=True)
        process.kill()
        try:
            wait_for(lambda: not alive(family), 20)
        finally:
            for survivor in alive(family):
                survivor.kill()


def test_an_edit_during_a_stage_is_not_cached_and_the_new_value_starts_afresh(workspace):
    workspace.set({"warmup.learning_rate": 0.001})
    lock = (workspace / "dvc.lock").read_text()
    with workspace.training("warmup") as process:
        workspace.set({"warmup.learning_rate": 0.002})
        assert process.wait() != 0
    assert "error: warmup changed while warmup ran" in (workspace / "background.log").read_text()
    assert (workspace / "dvc.lock").read_text() == lock

    assert workspace.checkpoints("warmup")
    result = workspace.repro("warmup")
    assert result.ran == {"warmup"}
    assert "resuming" not in result.output
    assert "warmup: starting afresh; the checkpoints in .resume/warmup are kept" in result.output
    assert workspace.checkpoints("warmup")


def test_two_ranks_train_both_stages_from_one_shard_and_resume(workspace):
    assert len(list((workspace / "data/shards/labelled/train").glob("*.tar"))) == 1
    workspace.set(
        {
            "train.devices": 2,
            "train.average_weights": 0.9,
            "cross_train.teacher": "ensemble",
            "cross_train.pseudo_guidance": True,
        }
    )
    assert workspace.repro("cross_train").output.count("all 2 ranks ended with equal weights") == 2
    unbroken = model(workspace, "cross_train")

    with workspace.training("cross_train", "--force", "--single-item") as process:
        listening = {
            connection.laddr.ip
            for child in process.children(recursive=True)
            for connection in child.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        kill(process)
    assert listening == {"127.0.0.1"}

    left_behind = meeting_files(workspace)
    assert left_behind
    with workspace.training("cross_train", "--force", "--single-item") as process:
        wait_for(lambda: meeting_files(workspace) - left_behind)
        assert not meeting_files(workspace) & left_behind
        assert process.wait() == 0
    output = (workspace / "background.log").read_text()
    assert output.count("cross_train: resuming") == 1
    assert model(workspace, "cross_train") == unbroken


def test_two_nodes_train_with_the_command_that_the_stage_prints(workspace):
    isolated = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or workspace.run(*isolated, "true", check=False).code:
        pytest.skip("They need network namespaces.")
    nodes = {"runtime.nodes": 2, "runtime.rendezvous": "127.0.0.1:29500"}
    old = load_model(workspace / "models/warmup.safetensors")
    save_model(replace(old, render=RenderSettings(symbol_size=30)), workspace / "old")
    workspace.set({"train.devices": 2, "warmup.epochs": 1, "start_from": "old", **nodes})
    workspace.env = {**workspace.env, "GLOO_SOCKET_IFNAME": "lo"}
    script = Path(__file__).with_name("two_nodes.py")
    output = workspace.run(*isolated, workspace.python, script).output
    assert output.count("--node-rank=1") == 1
    assert output.count("old was trained at render.symbol_size 30") == 1
    assert "all 2 ranks ended with equal weights" in output
    assert len(losses(workspace, "warmup")) == 1
