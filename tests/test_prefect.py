"""The deployments, on a real Prefect server."""

import json
from contextlib import suppress

import psutil
import pytest
from inks import handwritten, write_files
from servers import serving
from workspaces import Workspace, alive, wait_for

from pipeline.runner import stage_order
from pipeline.variants import variant_workspace

pytestmark = pytest.mark.xdist_group("prefect")

RUN = ("deployment", "run", "semihmer/full")


@pytest.fixture(scope="module")
def served(finished, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefect")
    with serving(finished.copy(folder / "workspace"), folder / "home") as served:
        yield served


def artifact(served, key):
    body = {"artifacts": {"key": {"any_": [key]}}, "sort": "CREATED_DESC"}
    return served.read("artifacts/filter", body)[0]["data"]


def test_the_deployment_shows_what_became_of_each_stage_and_leaves_dvc_clean(served):
    served.set({"evaluate.beam": 3})
    (served / "models/warmup.safetensors").unlink()
    served.prefect(*RUN, "--watch")
    stages = stage_order(served.root)
    tasks = dict(served.tasks(len(stages)))
    assert list(tasks) == stages
    assert [tasks[name] for name in ("split", "warmup", "evaluate")] == [
        "Unchanged",
        "Restored",
        "Ran",
    ]
    assert "beam 3" in artifact(served, "scores")
    assert any(
        "won on validation" in log["message"]
        for log in served.read("logs/filter", {"sort": "TIMESTAMP_DESC"})
    )
    assert json.loads(served.dvc("status", "--json").output) == {}


def test_a_failing_stage_fails_the_run_with_its_message(served):
    overrides = json.dumps({"sources.train.include": ["nothing*"]})
    assert served.prefect(*RUN, "--watch", "-p", f"overrides={overrides}", check=False).code == 1
    assert "no .inkml files or images matching nothing*" in served.last_run()["state"]["message"]


def test_a_sweep_runs_the_warm_up_once_and_leaves_params_alone(served):
    before = (served / "params.yaml").read_bytes()
    arguments = ["-p", "values=[0, 0.5]", "-p", 'overrides={"warmup.epochs": 1}']
    served.prefect("deployment", "run", "semihmer-sweep/sweep", "--watch", *arguments)
    tasks = served.tasks(2 * len(stage_order(served.root)))
    assert [state for name, state in tasks if name == "warmup"] == ["Ran", "Restored"]
    assert [state for name, state in tasks if name == "cross_train"] == ["Ran", "Ran"]
    for unaffected in ("render@labelled", "compose"):
        assert [state for name, state in tasks if name == unaffected] == ["Restored"] * 2
    assert "cross_train.lambda = 0.5" in artifact(served, "sweep")
    assert "One seed only" in artifact(served, "sweep")
    assert (served / "params.yaml").read_bytes() == before
    assert json.loads(served.dvc("status", "--json").output) == {}


def test_a_study_is_killed_and_resumes_where_it_stopped(served):
    study = {
        "version": 1,
        "seeds": [0, 1],
        "shared": {"cross_train.epochs": 0, "evaluate.beam": 1},
        "variants": {"Short": {"evaluate.max_tokens": 2}, "Long": {}},
    }
    (served / "studies/mine.yaml").write_text(json.dumps(study))
    run = ("deployment", "run", "semihmer-study/study", "-p", "file=studies/mine.yaml")
    idle = set(served.process.children(recursive=True))
    served.prefect(*run)
    wait_for(lambda: len([*served.root.glob("runs/*/.resume/warmup/*/checkpoint-*")]) > 1)
    family = set(served.process.children(recursive=True)) - idle
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_for(lambda: served.last_run()["state_name"] == "Crashed")
    assert not (served / "studies/mine").exists()

    served.prefect(*run, "--watch")
    names = [f"{variant}, seed {seed}" for seed in (0, 1) for variant in ("Short", "Long")]
    assert served.tasks(4) == list(zip(names, ["Unchanged"] * 2 + ["Ran"] * 2, strict=True))
    resumed = {"logs": {"text": {"query": "resuming"}}}
    assert any("warmup: resuming" in log["message"] for log in served.read("logs/filter", resumed))
    assert "over 2 seeds" in artifact(served, "study")
    rates = json.loads((served / "studies/mine/runs.json").read_text())["exprate"]
    assert {name: [*own] for name, own in rates.items()} == {
        "Short": ["0", "1"],
        "Long": ["0", "1"],
    }


def test_a_cancel_leaves_no_process(served):
    idle = set(served.process.children(recursive=True))
    served.set({"warmup.epochs": 9999, "train.devices": 2, "runtime.loader_workers": 1})
    served.prefect(*RUN)
    wait_for(lambda: served.checkpoints("warmup"))
    family = set(served.process.children(recursive=True)) - idle
    assert sum("semihmer.training.worker" in member.cmdline() for member in family) >= 3
    wait_for(
        lambda: served.read("artifacts/filter", {"artifacts": {"type": {"any_": ["progress"]}}})
    )
    served.prefect("flow-run", "cancel", served.last_run()["id"])
    wait_for(lambda: served.last_run()["state_name"] == "Cancelled" and not alive(family), 90)
    assert not (served / "models/warmup.safetensors").exists()


def test_a_variant_reuses_a_source_outside_the_workspace(workspace, tmp_path):
    write_files(tmp_path / "outside", {"a.inkml": handwritten(0)})
    workspace.set({"sources.mine": {"role": "test", "path": "../outside"}})
    workspace.repro("ingest@mine")
    variant = Workspace(variant_workspace(workspace.root, {"evaluate.beam": 2}))
    assert variant.repro("ingest@mine").restored == {"ingest@mine"}
