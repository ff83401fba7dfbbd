from dataclasses import replace

import numpy as np
import pytest
from inks import handwritten, make_shards

from semihmer.augment.remix import Donors
from semihmer.augment.views import Augmenter, symbol_centres
from semihmer.augment.warps import warp
from semihmer.ink.strokes import bounds, fingerprint
from semihmer.latex.normalise import normalise
from semihmer.settings.render import RenderSettings
from semihmer.settings.training import AugmentSettings

OFF = {"distort": 0, "stretch": 0, "perspective": 0}


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    return make_shards(
        tmp_path_factory.mktemp("s"), {f"{i}.inkml": handwritten(i) for i in range(80)}
    )


def test_the_weak_view_is_the_image_as_rendered(shards):
    augmenter, rng = Augmenter(AugmentSettings(), shards.render), np.random.default_rng(0)
    sample, size = augmenter.remixed(shards[0], rng), shards[0].image.shape
    assert np.array_equal(augmenter.view(sample, size, False, rng).image, shards[0].image)
    assert not np.array_equal(augmenter.view(sample, size, True, rng).image, shards[0].image)


@pytest.mark.parametrize("kind", OFF)
def test_each_warp_moves_ink_crops_none_and_its_centres_follow(kind):
    dots = np.array([[12, 12], [787, 12], [12, 87], [787, 87], [400, 50]])
    image = np.zeros((100, 800), np.uint8)
    for x, y in dots:
        image[y - 2 : y + 3, x - 2 : x + 3] = 255
    for seed in range(30):
        settings, rng = AugmentSettings(**{**OFF, kind: 1}), np.random.default_rng(seed)
        warped, moved = warp(image, dots + 0.5, settings, RenderSettings(), rng)
        assert all(warped[y, x] > 200 for x, y in moved.astype(int))
        assert 0.2 < np.abs(moved - dots - 0.5).max() <= 0.4 * 28.5


def test_warps_happen_at_their_probability():
    image, rng = np.eye(60, dtype=np.uint8), np.random.default_rng(0)
    settings = AugmentSettings(**{**OFF, "perspective": 0.3})
    points = np.zeros((0, 2))
    warped = [
        warp(image, points, settings, RenderSettings(), rng)[0] is not image for _ in range(400)
    ]
    assert 0.24 < np.mean(warped) < 0.36


@pytest.mark.parametrize("change", [Donors.swap_symbols, Donors.recombine])
def test_remixed_labels_match_the_ink(shards, change):
    def shape(sample, own):  # a swap only moves and stretches a symbol
        strokes = [sample.strokes[index] for index in own]
        low, high = bounds(strokes)
        return fingerprint([np.round((s[::3] - low) / (high - low) * 7.31) for s in strokes])

    def symbols(sample):
        pairs = zip(sample.tokens, sample.token_strokes, strict=True)
        return {(token, shape(sample, own)) for token, own in pairs if own}

    samples = [shards[index] for index in range(len(shards))]
    known, donors = set().union(*map(symbols, samples)), Donors(samples)
    rng, relabelled = np.random.default_rng(0), 0
    for sample in samples:
        remixed = change(donors, sample, rng)
        relabelled += remixed.tokens != sample.tokens
        assert normalise(" ".join(remixed.tokens)) == remixed.tokens
        assert symbols(remixed) <= known
        used = sorted(index for own in remixed.token_strokes for index in own)
        assert used == list(range(len(remixed.strokes)))
    assert relabelled > 20


def test_centres_lie_on_symbols_and_a_root_at_its_hook(shards):
    strokes = [np.array([[0, 10], [4, 20], [8, 0], [90, 0]]), np.array([[40, 6], [50, 16]])]
    tokens, links = r"\sqrt { x }".split(), [[0], [], [1], []]
    centres = symbol_centres(
        replace(shards[0], strokes=strokes, tokens=tokens, token_strokes=links)
    )
    np.testing.assert_equal(centres, [[5, 10], [np.nan] * 2, [45, 11], [np.nan] * 2])
