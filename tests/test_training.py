"""The loop, in this process."""

import itertools
import json
import resource

import pytest
import torch
from networks import COMPACT, network

from semihmer.data.batch import stack_images
from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.presets import preset
from semihmer.reading.pytorch.model import load_model
from semihmer.settings.params import read_params, with_overrides
from semihmer.settings.training import TrainSettings
from semihmer.training.checkpoints import last_good_checkpoint, save_checkpoint
from semihmer.training.feed import Position
from semihmer.training.greedy import greedy
from semihmer.training.job import Job, WarmUp
from semihmer.training.loop import train
from semihmer.training.objective import Objective
from semihmer.training.state import TrainingState
from semihmer.training.validation import validate


def warm_up(finished, folder, overrides):
    overrides = {"runtime.checkpoint_seconds": 999, **overrides}
    params = with_overrides(read_params(finished / "params.yaml"), overrides)
    job = Job(
        name="warmup",
        task=WarmUp(model=params.model, phase=params.warmup),
        train=params.train,
        augment=params.augment,
        runtime=params.runtime,
        labelled=finished / "data/shards/labelled",
        checkpoints=folder,
        model_file=folder / "model",
        curves_file=folder / "curves",
    )
    train(job)
    return [row["loss"] for row in json.loads(job.curves_file.read_text())]


def test_the_same_seed_gives_the_same_losses(finished, tmp_path):
    runs = [
        warm_up(finished, tmp_path / name, {"train.seed": seed, "warmup.epochs": 1})
        for name, seed in [("a", 1), ("b", 1), ("c", 2)]
    ]
    assert runs[0] == runs[1] != runs[2]


def test_it_learns_and_validation_is_greedy_exprate(finished, tmp_path):
    overrides = {
        "warmup": {"epochs": 25, "learning_rate": 0.01, "views": "all_weak", "validate_every": 25},
        "model.hidden_size": 64,
        "model.compact_channels": [8, 16, 32],
        "augment": {},
        "train.optimizer": "muon",
    }
    losses = warm_up(finished, tmp_path, overrides)
    assert losses[-1] < losses[0] / 3
    network, shards = (
        load_model(tmp_path / "model").network,
        ShardSet(finished / "data/shards/labelled/train"),
    )
    samples = [shards[index] for index in range(len(shards))]
    with torch.no_grad():
        features = network.encode(*stack_images([sample.image for sample in samples]))
        hits = [
            network.vocabulary.decode(row) == sample.tokens
            for branch in network.branches
            for row, sample in zip(
                greedy(branch.decoder, branch(features).memory, 60)[0].tolist(),
                samples,
                strict=True,
            )
        ]
    exprate = validate(network, shards, torch.device("cpu"))["validation_exprate"]
    assert exprate == pytest.approx(100 * sum(hits) / len(hits))
    assert exprate > 30


@pytest.mark.parametrize(("keep_last", "kept"), [(False, 1), (True, 2)])
def test_the_best_or_the_last_weights_are_kept(keep_last, kept):
    state = TrainingState(network(**COMPACT), TrainSettings())
    for epoch, exprate in enumerate([10, 30, 20]):
        state.network.branches[0].decoder.classifier.bias.data.fill_(epoch)
        state.close_epoch({"validation_exprate": exprate}, keep_last)
    assert state.best.branches[0].decoder.classifier.bias[0] == kept


def test_a_non_finite_loss_is_an_error_and_never_saved(finished, tmp_path):
    overrides = {"warmup.learning_rate": 1e30, "runtime.checkpoint_seconds": 0}
    with pytest.raises(InputError, match="non-finite in epoch 1"):
        warm_up(finished, tmp_path, overrides)
    assert not (tmp_path / "model").exists()
    _, values = last_good_checkpoint(tmp_path, False)
    assert 0 < values["sums"]["loss"] < 1000


def test_one_non_finite_step_is_skipped(finished, tmp_path, monkeypatch, capsys):
    forward, calls = Objective.forward, itertools.count(1)

    def poisoned_once(self, labelled, *rest):
        if next(calls) == 3:
            labelled.images[..., 5, 5] = torch.nan
        return forward(self, labelled, *rest)

    monkeypatch.setattr(Objective, "forward", poisoned_once)
    assert 0 < warm_up(finished, tmp_path, {"warmup.epochs": 1})[0] < 1000
    assert "skipped step 3: a non-finite gradient" in capsys.readouterr().err
    weights = load_model(tmp_path / "model").network.state_dict()
    assert all(tensor.isfinite().all() for tensor in weights.values())


def test_a_skipped_step_does_not_lower_the_mean_loss(finished):
    network = load_model(finished / "models/warmup.safetensors").network
    state = TrainingState(network, preset("demo").train)
    for step, terms in enumerate([{"loss": torch.tensor(2.0)}, {}, {"loss": torch.tensor(4.0)}]):
        state.record_step(Position(0, step), terms)
    assert state.means() == {"loss": 3.0}


def test_a_write_that_runs_out_of_room_names_the_file_and_keeps_the_last_state(tmp_path):
    save_checkpoint(tmp_path, 1, ({"w": torch.ones(9)}, {"steps": 1}))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**22, limits[1]))
    try:
        with pytest.raises(OSError, match="checkpoint-0000000002"):
            save_checkpoint(tmp_path, 2, ({"w": torch.ones(2**21)}, {"steps": 2}))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert last_good_checkpoint(tmp_path, True)[1] == {"steps": 1}
    assert len(list(tmp_path.iterdir())) == 1


def test_without_the_kernels_it_learns_the_same_but_for_rounding(finished, tmp_path):
    fast, plain = (
        warm_up(
            finished,
            tmp_path / str(own),
            {"runtime.kernels": own, "warmup.epochs": 1, "model.dropout": 0},
        )
        for own in (True, False)
    )
    assert fast == pytest.approx(plain, rel=0.01)
    assert (tmp_path / "True/model").read_bytes() != (tmp_path / "False/model").read_bytes()
