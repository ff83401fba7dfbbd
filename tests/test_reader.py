"""Reading in batches, at several sizes and in several processes, and the calibrated confidence."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from inks import DRAWN, DRAWN_TOKENS, handwritten, write_files
from test_pictures import CLEAN

import semihmer
from semihmer import InputError, Recognizer
from semihmer.data.sample import Sample
from semihmer.data.shards import ShardSet
from semihmer.evaluation.calibration import calibrated
from semihmer.ink.drawing import render
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import normalised
from semihmer.model.confidence import SIGNS, chance, fitted
from semihmer.model.file import ReadingSettings, load_model, save_model
from semihmer.settings.evaluate import EvaluateSettings

MODEL = load_model(Path(semihmer.__file__).with_name("pretrained") / "crohme.safetensors")


def reading_with(**settings):
    return Recognizer(replace(MODEL, reading=ReadingSettings(**settings)))


def test_the_fit_recovers_the_weights_that_made_the_outcomes():
    rng, truth = np.random.default_rng(0), [-1.5, 0, 0.5, 1, 0, 0.7]
    signs = rng.normal(size=(20_000, SIGNS))
    right = rng.random(len(signs)) < 1 / (1 + np.exp(-signs @ truth[:-1] - truth[-1]))
    assert fitted(signs, right) == pytest.approx(truth, abs=0.07)
    assert chance(truth, [0, 9, 0, -0.7, 9]) == pytest.approx(0.5)


@pytest.mark.parametrize(("odds", "expected", "doubt"), [(3, 0.75, ""), (2, 0.667, "66%")])
def test_a_calibrated_confidence_is_the_chance_and_decides_the_flag(odds, expected, doubt):
    prediction = reading_with(calibration=[0] * SIGNS + [np.log(odds)])(DRAWN)
    assert (prediction.confidence, prediction.doubtful) == (expected, bool(doubt))
    assert prediction.doubt.endswith(doubt)


def test_pictures_are_read_at_every_size_and_ink_at_the_middle_one():
    one, three = reading_with(), reading_with(sizes=[0.8, 1.0, 1.25])
    assert three(DRAWN) == one(DRAWN)
    assert three(CLEAN).tokens == one(CLEAN).tokens == DRAWN_TOKENS
    assert three(CLEAN).confidence != one(CLEAN).confidence
    larger = reading_with(sizes=[1.25])(DRAWN)
    assert np.abs(np.subtract(larger.looked_at, one(DRAWN).looked_at))[0].max() < 8


class Validation(ShardSet):
    def __init__(self, samples):
        self.samples, self.sizes = samples, np.array([s.image.shape for s in samples])

    def __len__(self):
        return len(self.samples)

    def __getitem__(self, number):
        return self.samples[number]


def test_calibration_matches_the_share_that_is_right_and_is_saved(tmp_path):
    inks = [normalised(read_inkml(handwritten(seed)).strokes) for seed in range(48)]
    labels = [own.tokens for own in Recognizer(MODEL).batch(inks)]
    labels[::3] = [["wrong"]] * 16
    samples = [
        Sample("", render(ink, MODEL.render), [], label, [])
        for ink, label in zip(inks, labels, strict=True)
    ]
    save_model(calibrated(MODEL, [Validation(samples)], EvaluateSettings()), tmp_path / "model")
    read = Recognizer.load(tmp_path / "model").batch(inks)
    assert np.mean([own.confidence for own in read]) == pytest.approx(2 / 3, abs=0.05)
    few = calibrated(MODEL, [Validation(samples[:9])], EvaluateSettings(sizes=[0.9]))
    assert few.reading == ReadingSettings(sizes=[0.9])


def test_several_processes_give_the_same_readings_in_order(recognizer, tmp_path):
    files = {f"{seed:02}.inkml": handwritten(seed) for seed in range(50)}
    write_files(tmp_path, {**files, "30.inkml": b"<ink"})

    def read(processes):
        return [
            (path.name, str(own) if isinstance(own, InputError) else own.tokens)
            for path, own in recognizer.read_files(tmp_path, processes)
        ]

    assert read(2) == read(1)
    assert [name for name, own in read(2) if isinstance(own, str)] == ["30.inkml"]
