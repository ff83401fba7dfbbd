"""The pipeline under the real DVC."""

import json
import os
import re
import shutil
import sys

import pytest
from inks import handwritten, write_files
from workspaces import Workspace, wait_for

from semihmer import InputError
from semihmer.data.shards import ShardSet
from semihmer.presets import preset
from semihmer.reading.pytorch.model import load_model
from semihmer.settings.params import commented_yaml, read_params
from semihmer.sources.ingest import read_source

TRAINING = {"warmup", "cross_train"}


def test_a_run_gives_a_table_metrics_and_plots_and_a_second_does_nothing(workspace):
    log = (workspace / "first_run.log").read_text()
    assert (workspace / "results/scores.md").read_text() in log
    assert "The data is synthetic" in log
    again = workspace.repro()
    assert again.ran == again.restored == set()
    shown = json.loads(workspace.dvc("metrics", "show", "--json").output)
    assert shown[""]["data"]["results/metrics.json"]["data"]["test"]["n"] == 12
    workspace.dvc("plots", "show")
    assert "validation_exprate" in (workspace / "dvc_plots/index.html").read_text()


def test_generated_test_formulas_are_not_in_training(finished):
    train, test = (
        {record["truth"] for record in read_source(finished / f"data/generated/{name}.tar")}
        for name in ("train", "test")
    )
    assert len(test) == 12
    assert not train & test


def test_changes_rerun_only_what_they_affect_and_going_back_restores(workspace):
    def reran(overrides):
        workspace.set(overrides)
        return workspace.repro("evaluate").ran

    original = {
        name: (workspace / name).read_bytes()
        for name in ("params.yaml", "models/cross_train.safetensors")
    }
    assert reran({"runtime.loader_workers": 1}) == set()
    assert reran({"evaluate.beam": 2}) == {"evaluate"}
    assert reran({"cross_train.lambda": 0.5}) == {"cross_train", "evaluate"}
    sampled = reran({"sample_unlabeled.count": 5})
    assert sampled == {"sample_unlabeled", "shard@unlabeled", "cross_train", "evaluate"}

    (workspace / "params.yaml").write_bytes(original["params.yaml"])
    back = workspace.repro()
    assert back.ran == set()
    assert back.restored >= sampled
    assert {name: (workspace / name).read_bytes() for name in original} == original


def test_a_compose_key_reruns_no_ingest_and_the_section_may_be_missing(workspace):
    workspace.set({"compose.count": 7})
    assert workspace.repro("compose").ran == {"compose"}
    assert len(ShardSet(workspace / "data/shards/composed")) == 7
    params = workspace / "params.yaml"
    params.write_text(re.sub(r"\ncompose:\n(  .*\n)+", "\n", params.read_text()))
    assert workspace.repro("compose").ran == {"compose"}
    assert len(ShardSet(workspace / "data/shards/composed")) == 0


def test_the_language_model_retrains_no_recogniser_and_is_inherited(workspace):
    workspace.set({"language.epochs": 1, "evaluate.language_weight": 0.3, "evaluate.beam": 2})
    assert workspace.repro("evaluate").ran == {"language", "evaluate"}
    assert "with the language model" in (workspace / "results/scores.md").read_text()
    first = shutil.copyfile(workspace / "models/calibrated.safetensors", workspace / "first")
    assert load_model(first).reading.language_weight == 0.3

    workspace.set({"language.epochs": 0, "start_from": "first"})
    workspace.repro("--single-item", "language", "evaluate")
    inherited = load_model(workspace / "models/calibrated.safetensors").language
    assert inherited.plausibility(["x+1"]) == load_model(first).language.plausibility(["x+1"])


def test_named_validation_sets_are_reported_apart_and_no_cross_training_is_compared(workspace):
    sources = {}
    for name, seeds in {"near": range(3), "far": range(3, 7)}.items():
        write_files(workspace / name, {f"{seed}.inkml": handwritten(seed) for seed in seeds})
        sources[f"sources.{name}"] = {"role": "validation", "path": name}
    workspace.set({**sources, "warmup.epochs": 1, "cross_train.epochs": 0})
    workspace.repro("report")
    assert "After warm-up" not in (workspace / "results/report.html").read_text()
    scores = json.loads((workspace / "results/decoders.json").read_text())["scores"]
    assert {name: own["ensemble"]["n"] for name, own in scores.items()} == {
        "far": 4,
        "near": 3,
        "test": 12,
    }
    assert list(json.loads((workspace / "results/metrics.json").read_text())) == [
        "far",
        "near",
        "test",
    ]
    (epoch,) = json.loads((workspace / "results/warmup_curves.json").read_text())
    mean = (epoch["near/token_accuracy"] + epoch["far/token_accuracy"]) / 2
    assert epoch["validation_token_accuracy"] == mean


def test_the_code_that_reads_and_reports_and_a_new_test_set_retrain_nothing(workspace):
    edited = ["evaluation/metrics", "language/network", "reading/confidence", "report/page"]
    workspace.edit(*(f"semihmer/{name}.py" for name in edited))
    assert workspace.repro().ran == {"language", "evaluate", "report", "export", "review"}
    write_files(workspace / "mine", {"a.inkml": handwritten(5)})
    workspace.set({"sources.mine": {"role": "test", "path": "mine"}})
    assert not workspace.repro("evaluate").ran & TRAINING
    assert json.loads((workspace / "results/metrics.json").read_text())["mine"]["n"] == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other file systems refuse such names")
def test_a_linked_folder_and_a_name_that_is_not_utf8_are_read_and_named(workspace, tmp_path):
    odd = {os.fsdecode(b"caf\xe9.inkml"): handwritten(0)}
    write_files(workspace / "mine", odd)
    (workspace / "mine/more").symlink_to(write_files(tmp_path / "train", odd))
    workspace.set({"sources.mine": {"role": "test", "path": "mine"}})
    output = workspace.repro("ingest@mine").output
    assert all(own in output for own in ("mine: read 2 files", "mine/caf%E9.inkml", "mine/more"))
    with pytest.raises(InputError, match=r"train/caf%E9\.inkml: DVC fails on a name"):
        preset("adapt", tmp_path / "train")


def test_an_experiment_in_a_copy_finds_outside_data_and_is_followed_live(workspace, tmp_path):
    write_files(
        tmp_path / "outside",
        {f"{part}/a.inkml": handwritten(len(part)) for part in ("train", "test")},
    )
    given = read_params(workspace / "params.yaml")
    workspace.run("semihmer", "preset", "demo", "--data", "../outside")
    outside = read_params(workspace / "params.yaml").sources["test"].model_dump()
    (workspace / "params.yaml").write_text(commented_yaml(given))
    workspace.set({"sources.mine": outside, "warmup.epochs": 9999})
    workspace.commit()
    assert "mine: read 1 files" in workspace.dvc("exp", "run", "--temp", "ingest@mine").output

    with workspace.training("warmup", "--single-item"):
        wait_for(lambda: "loss" in (workspace / "results/live/warmup/metrics.json").read_text())
        shown = json.loads(workspace.dvc("exp", "show", "--json").output)[0]["data"]["metrics"]
        assert shown["results/live/warmup/metrics.json"]["data"]["step"] >= 1
        assert "loss" in workspace.dvc("plots", "show", "--json").output


def test_a_misspelt_key_stops_the_first_stage_that_would_run(workspace):
    workspace.set({"generate.seed": 1})
    params = workspace / "params.yaml"
    params.write_text(params.read_text().replace("  beam:", "  beem:"))
    result = workspace.repro(check=False)
    assert (result.code != 0, result.ran) == (True, {"generate"})
    assert "error: params.yaml: evaluate.beem: unknown key" in result.output
    assert "Traceback" not in result.output


def test_push_clone_and_pull_leave_nothing_to_run(workspace, tmp_path):
    workspace.dvc("remote", "add", "-d", "shared", tmp_path / "remote")
    workspace.commit()
    workspace.dvc("push")
    workspace.run("git", "clone", "-q", ".", tmp_path / "clone")
    clone = Workspace(tmp_path / "clone")
    assert not (clone / "models").exists()
    clone.dvc("pull")
    result = clone.repro()
    assert result.ran == result.restored == set()
    assert (clone / "results/scores.md").read_text() == (
        workspace / "results/scores.md"
    ).read_text()
