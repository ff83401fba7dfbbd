"""Files as each release wrote them, in released/COMMIT. Never write those again."""

import json
from pathlib import Path

import pytest
import torch
from networks import batch, forced
from ruamel.yaml import YAML

from semihmer.data.shards import ShardSet
from semihmer.reading.pytorch.model import load_model
from semihmer.settings.params import read_params

RELEASES = sorted(Path(__file__).with_name("released").iterdir())


def flat(values, prefix=""):
    if not isinstance(values, dict):
        return {prefix: values}
    return {k: v for key, own in values.items() for k, v in flat(own, f"{prefix}/{key}").items()}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_model_gives_the_logits_that_it_gave(release):
    model, given = load_model(release / "model.safetensors"), batch()
    assert (model.render.symbol_size, model.render.pictures) == (12, "traced")
    with torch.no_grad():
        logits = forced(model.network, given.images[0], given)[0][0]
    expected = torch.tensor(json.loads((release / "logits.json").read_text()))
    torch.testing.assert_close(logits, expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_shards_hold_what_they_held(release):
    shards = ShardSet(release / "shards")
    assert [
        (s.id, s.tokens, int(s.image.sum()), len(s.strokes)) for s in (shards[0], shards[1])
    ] == [
        ("cross", ["a", "^", "{", "b", "}"], 7864, 2),
        ("ell", ["b"], 6221, 1),
    ]
    assert shards.weights.tolist() == [1, 1]
    assert not shards.is_picture.any()


@pytest.mark.parametrize("preset", ["demo", "cpu", "paper", "adapt"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_parameters_keep_their_values_and_what_is_new_is_off(release, preset):
    path = release / f"{preset}.yaml"
    params = read_params(path)
    now = flat(params.model_dump(mode="json", by_alias=True))
    assert flat(YAML(typ="safe").load(path)).items() <= now.items()
    assert params.compose.count == params.model.compact_context == 0
    assert params.language.epochs == params.evaluate.language_weight == 0
    assert (params.augment.photograph.share, params.evaluate.sizes) == (0, [1])
