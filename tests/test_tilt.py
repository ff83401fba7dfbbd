"""Short formulas, whose outline does not show their tilt."""

import math
from itertools import islice

import numpy as np
import pytest
import torch
from inks import DRAWN_TOKENS, INKS
from pictures import CLEAN
from PIL import Image
from safetensors.torch import load_file

from semihmer.data.shards import ShardSet
from semihmer.ink.drawing import draw, render
from semihmer.layout.networks import TiltJudge
from semihmer.layout.tilt import ANGLES, steep_tilt
from semihmer.layout.train_tilt import scripted_symbols, train_judge, turned
from semihmer.pictures.writing import find_writing
from semihmer.settings.render import RenderSettings


def tilted(image, clockwise):
    rotated = Image.fromarray(image).rotate(-clockwise, Image.Resampling.BICUBIC, expand=True)
    return 255 - np.asarray(rotated)


@pytest.mark.parametrize("degrees", [-22, 22])
def test_a_short_steep_formula_is_levelled_and_read(recognizer, degrees):
    prediction, seen = recognizer.explain(tilted(CLEAN, degrees))
    assert prediction.tokens == DRAWN_TOKENS
    level = recognizer.explain(255 - CLEAN)[1]
    assert seen.shape[0] / seen.shape[1] == pytest.approx(level.shape[0] / level.shape[1], rel=0.1)


@pytest.mark.parametrize("degrees", [-20, 0, 20])
def test_the_tilt_of_generated_formulas_is_found(degrees):
    images = [render(ink, RenderSettings()) for ink in INKS]
    short = [image for image in images if image.shape[1] < 3 * len(image)]
    found = [math.degrees(steep_tilt(find_writing(tilted(own, degrees)).mask)) for own in short]
    assert len(short) >= 8
    assert np.isclose(found, degrees, atol=6).mean() > 0.8


def test_an_upright_symbol_with_a_script_is_left_as_it_is(finished):
    samples = islice(ShardSet(finished / "data/shards/labelled/train"), 80)
    images = [image for own in samples for image in scripted_symbols(own, RenderSettings())]
    tilts = [steep_tilt(find_writing(255 - image).mask) for image in images]
    assert len(tilts) >= 20 and np.count_nonzero(tilts) < 0.05 * len(tilts)


def test_training_turns_its_formulas_clockwise():
    bar = draw([np.array([(5.0, 10.0), (195.0, 10.0)])], 20, 200, 3)
    ys, xs = np.nonzero(turned(bar, math.radians(25), np.random.default_rng(0)))
    assert np.polyfit(xs, ys, 1)[0] == pytest.approx(math.tan(math.radians(25)), abs=0.02)


def test_the_judge_learns_the_tilt_of_formulas_that_it_has_not_seen(finished, tmp_path):
    train_judge(tmp_path / "judge", [finished / "data/shards/labelled/train"], steps=60)
    judge, rng = TiltJudge().eval(), np.random.default_rng(1)
    judge.load_state_dict(load_file(tmp_path / "judge"))
    angles = rng.uniform(-0.5, 0.5, len(INKS))
    seen = [
        turned(render(ink, RenderSettings()), a, rng) for ink, a in zip(INKS, angles, strict=True)
    ]
    with torch.no_grad():
        found = judge(torch.from_numpy(np.array(seen))).softmax(1).numpy() @ ANGLES
    assert np.corrcoef(found, angles)[0, 1] > 0.6
