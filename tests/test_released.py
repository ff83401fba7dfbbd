"""Files as each release wrote them, in released/COMMIT. Never write those again."""

import json
from pathlib import Path

import pytest
import torch
from networks import batch, forced
from ruamel.yaml import YAML

from semihmer.data.shards import ShardSet
from semihmer.language.file import load_language
from semihmer.reading.pytorch.model import load_model
from semihmer.settings.params import read_params

RELEASED = Path(__file__).with_name("released")
FIRST, SECOND = RELEASED / "e6c3952", RELEASED / "d561eb4"


def flat(values, prefix=""):
    if not isinstance(values, dict):
        return {prefix: values}
    return {k: v for key, own in values.items() for k, v in flat(own, f"{prefix}/{key}").items()}


def named(path):
    return "/".join(path.parts[-2:])


@pytest.mark.parametrize(("release", "pictures"), [(FIRST, "traced"), (SECOND, "grey")])
def test_a_model_gives_the_logits_that_it_gave(release, pictures):
    model, given = load_model(release / "model.safetensors"), batch()
    assert (model.render.symbol_size, model.render.pictures) == (12, pictures)
    with torch.no_grad():
        logits = forced(model.network, given.images[0], given)[0][0]
    expected = torch.tensor(json.loads((release / "logits.json").read_text()))
    torch.testing.assert_close(logits, expected, atol=1e-4, rtol=0)


def test_a_model_keeps_its_way_of_reading_and_its_language_model():
    model = load_model(SECOND / "model.safetensors")
    assert (model.reading.sizes, model.reading.language_weight) == ([0.9, 1, 1.2], 0.3)
    assert model.reading.calibration == [0.1, -0.2, 0.3, -0.4, 0.5, 0.6]
    assert (model.reading.beam, model.reading.decoder) == (5, "ensemble")
    expected = json.loads((SECOND / "plausibility.json").read_text())
    for language in (model.language, load_language(SECOND / "language.safetensors")):
        found = language.plausibility(formula.split() for formula in expected)
        assert found == pytest.approx([*expected.values()], abs=1e-4)


@pytest.mark.parametrize(
    ("release", "weights", "is_picture"),
    [(FIRST, [1, 1], [False, False]), (SECOND, [1, 2.5], [False, True])],
)
def test_shards_hold_what_they_held(release, weights, is_picture):
    shards = ShardSet(release / "shards")
    for samples in (shards, (shards[0], shards[1])):
        assert [(s.id, s.tokens, int(s.image.sum()), len(s.strokes)) for s in samples] == [
            ("cross", ["a", "^", "{", "b", "}"], 7864, 2),
            ("ell", ["b"], 6221, 1),
        ]
    assert (shards.weights.tolist(), shards.is_picture.tolist()) == (weights, is_picture)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/*.yaml")), ids=named)
def test_parameters_keep_their_values_and_what_is_new_is_off(path):
    params = read_params(path)
    now = flat(params.model_dump(mode="json", by_alias=True))
    assert flat(YAML(typ="safe").load(path)).items() <= now.items()
    assert (params.model.decoder, params.model.encoder_weights) == ("auto", "")
    if path.parent == FIRST:
        assert params.compose.count == params.model.compact_context == 0
        assert params.language.epochs == params.evaluate.language_weight == 0
        assert (params.augment.photograph.share, params.evaluate.sizes) == (0, [1])
