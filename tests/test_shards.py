import json

import numpy as np
import pytest
import torch
import webdataset
from inks import handwritten, inkml, make_shards

from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.latex.vocabulary import Vocabulary
from semihmer.settings.training import (
    AugmentSettings,
    CrossTrainSettings,
    PhaseSettings,
    TrainSettings,
)
from semihmer.training.feed import Feed, Position, Recipe

FILES = {f"{i}.inkml": handwritten(i) for i in range(23)}


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    return make_shards(tmp_path_factory.mktemp("shards"), FILES)


def feed(shards, rank=0, unlabeled=None, phase=None, **train):
    settings = TrainSettings(**{"batch_size": 4, **train})
    recipe = Recipe(settings, AugmentSettings(scale=0.2), phase or PhaseSettings(epochs=2))
    return Feed(shards, unlabeled, Vocabulary(shards.tokens), recipe, 2, rank)


def test_awkward_names_survive_apart_and_webdataset_reads_them(tmp_path):
    names = ["a.v1.inkml", "a.v2.inkml", "one/b.inkml", "two/b.inkml"]
    folder = tmp_path / "my #1 set"
    shards = make_shards(folder, {name: handwritten(i) for i, name in enumerate(names)})
    assert [shards[i].id for i in range(4)] == ["a.v1", "a.v2", "b", "two__b"]
    (tmp_path / "plain.tar").symlink_to(folder / "shards/00000.tar")
    streamed = list(webdataset.WebDataset(str(tmp_path / "plain.tar"), shardshuffle=False))
    assert [json.loads(s["json"])["tokens"] for s in streamed] == [
        shards[i].tokens for i in range(4)
    ]
    assert all(sample["png"].startswith(b"\x89PNG") for sample in streamed)


def test_built_twice_the_bytes_are_the_same(tmp_path):
    built = []
    for name in "ab":
        make_shards(tmp_path / name, FILES, per_shard=10)
        built.append(
            {path.name: path.read_bytes() for path in (tmp_path / name / "shards").iterdir()}
        )
    assert built[0] == built[1]
    assert len(built[0]) == 4


def test_a_tar_cut_at_a_header_is_an_error(tmp_path):
    make_shards(tmp_path, FILES)
    offset = json.loads((tmp_path / "shards/manifest.json").read_text())["index"][5][1]
    tar = tmp_path / "shards/00000.tar"
    tar.write_bytes(tar.read_bytes()[:offset])
    with pytest.raises(InputError, match=r"00000\.tar: missing or cut off"):
        ShardSet(tmp_path / "shards")


@pytest.mark.filterwarnings("ignore:This DataLoader will create")
@pytest.mark.parametrize(("ranks", "workers"), [(1, 4), (2, 0), (3, 0)])
def test_one_shard_gives_every_sample_once_an_epoch(shards, ranks, workers):
    runs = [
        list(feed(shards, rank, devices=ranks, batch_size=6).steps(Position(0, 0), workers))
        for rank in range(ranks)
    ]
    assert all([s.position for s in run] == [s.position for s in runs[0]] for run in runs)
    epochs = [
        [name for run in runs for s in run if s.position.epoch == epoch for name in s.labelled.ids]
        for epoch in (0, 1)
    ]
    assert sorted(epochs[0]) == sorted(epochs[1]) == sorted(map(str, range(23)))
    assert epochs[0] != epochs[1]


def test_a_resumed_feed_gives_the_same_next_batches(shards):
    whole = list(feed(shards).steps(Position(0, 0)))
    resumed = list(feed(shards).steps(Position(0, 3), workers=1))
    for expected, step in zip(whole[3:], resumed, strict=True):
        assert torch.equal(step.labelled.images, expected.labelled.images)


def test_the_short_unlabeled_stream_cycles(shards, tmp_path):
    few = make_shards(tmp_path, {f"u{i}.inkml": handwritten(50 + i) for i in range(3)})
    few.tokens = shards.tokens = sorted({*few.tokens, *shards.tokens})
    steps = list(
        feed(shards, unlabeled=few, phase=CrossTrainSettings(epochs=1)).steps(Position(0, 0))
    )
    assert len(steps) >= 6
    assert all(sorted(step.unlabeled.ids) == ["u0", "u1", "u2"] for step in steps)


def test_a_very_tall_and_a_very_wide_image_stay_under_the_budget(tmp_path):
    files = {
        "tall.inkml": inkml("0 0, 1 1", "5 30, 6 31"),
        "wide.inkml": inkml("0 0, 1 1", "120 0, 121 1"),
    }
    shards = make_shards(tmp_path, {**FILES, **files})
    assert np.prod(shards.sizes, 1).max() > 20_000
    steps = list(feed(shards, batch_pixels=20_000).steps(Position(1, 0)))
    assert max(step.labelled.images[0].numel() for step in steps) <= 20_000
    assert sum(len(step.labelled.ids) for step in steps) == 25


def test_lone_symbols_join_ordinary_batches(shards):
    steps = feed(shards, phase=PhaseSettings(epochs=1, lone_symbols=1)).steps(Position(0, 0))
    batches = [step.labelled for step in steps if len(step.labelled.ids) > 1]
    assert len(batches) > 4
    for batch in batches:
        assert (batch.ids[-1], batch.lengths[-1]) == ("lone symbol", 2)
        assert batch.sizes[-1].max() < 50
        assert batch.images[0, -1].max() > 0.9
