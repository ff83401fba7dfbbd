"""Reading in batches, at several sizes and in several processes, and the calibrated confidence."""

import json
import shutil
from dataclasses import replace
from html import escape

import numpy as np
import pytest
from inks import DRAWN, DRAWN_TOKENS, handwritten, inkml, labelled_set, write_files
from networks import CROHME, GENERAL, network
from pictures import CLEAN, PAPER, saved, scans, stacked

from semihmer import InputError, Recognizer
from semihmer.data.batching import reading_batches
from semihmer.evaluation.evaluate import evaluate
from semihmer.ink.drawing import encode_png
from semihmer.ink.inkml import read_inkml
from semihmer.latex.captions import read_captions
from semihmer.latex.vocabulary import END_ID
from semihmer.reading.confidence import SIGNS, chance, fitted
from semihmer.reading.pytorch.model import load_model, save_model
from semihmer.reading.settings import ReadingSettings
from semihmer.settings.evaluate import EvaluateSettings

MODEL = load_model(CROHME)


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


def test_many_likely_lines_are_unlikely_to_be_all_right():
    general = load_model(GENERAL)
    nine_in_ten = general.reading.model_copy(update={"calibration": [0] * SIGNS + [np.log(9)]})
    recognizer = Recognizer(replace(general, reading=nine_in_ten))
    page = recognizer([[(x, y + 250 * n) for x, y in own] for n in range(30) for own in DRAWN])
    assert [(line.tokens, line.doubt) for line in page.lines] == [(DRAWN_TOKENS, "")] * 30
    assert page.confidence == round(0.9**30, 3)
    assert page.doubt.startswith("the chance that all of it is right")


def test_pictures_are_read_at_every_size_and_ink_at_the_middle_one():
    one, three = reading_with(), reading_with(sizes=[0.8, 1.0, 1.25])
    assert three(DRAWN) == one(DRAWN)
    assert three(CLEAN).tokens == one(CLEAN).tokens == DRAWN_TOKENS
    assert three(CLEAN).confidence != one(CLEAN).confidence
    larger = reading_with(sizes=[1.25])(DRAWN)
    assert np.abs(np.subtract(larger.looked_at, one(DRAWN).looked_at))[0].max() < 8


def test_calibration_matches_the_share_that_is_right_and_is_saved(tmp_path):
    inks = [read_inkml(handwritten(seed)).strokes for seed in range(48)]
    labels = [own.latex for own in Recognizer(MODEL).batch(inks)]
    labels[::3] = ["w"] * 16
    traces = [[", ".join(f"{x} {y}" for x, y in stroke) for stroke in ink] for ink in inks]
    files = {
        f"{index}.inkml": inkml(*own, truth=escape(labels[index]))
        for index, own in enumerate(traces)
    }

    def evaluated(name, files, **settings):
        validation = labelled_set(tmp_path / name, files)
        return evaluate(MODEL, [validation], [], EvaluateSettings(**settings), tmp_path)

    save_model(evaluated("all", files, beam=5, well_formed=True), tmp_path / "model")
    read = Recognizer.load(tmp_path / "model").batch(inks)
    assert np.mean([own.confidence for own in read]) == pytest.approx(2 / 3, abs=0.05)
    few = evaluated("few", dict([*files.items()][:9]), sizes=[0.9]).reading
    assert (few.sizes, few.calibration) == ([0.9], None)


@pytest.mark.parametrize("beam", [0, 50, 2.5])
def test_a_bad_beam_is_an_input_error(beam):
    with pytest.raises(InputError, match="beam: must be a whole number from 1"):
        Recognizer(MODEL, beam)


def test_several_processes_give_the_same_readings_in_order(recognizer, tmp_path, monkeypatch):
    monkeypatch.setattr("semihmer.reading.recognizer._FILES_AT_ONCE", 9)
    files = {f"{seed:02}.inkml": handwritten(seed) for seed in range(50)}
    write_files(tmp_path, {**files, "30.inkml": b"<ink"})

    def read(processes):
        return [
            (path.name, str(own) if isinstance(own, InputError) else own.tokens)
            for path, own in recognizer.read_files(tmp_path, processes)
        ]

    assert read(2) == read(1)
    assert [name for name, own in read(2) if isinstance(own, str)] == ["30.inkml"]


def test_the_papers_counting_reads_a_folder_after_reading_in_this_process(tmp_path):
    net = network(encoder="compact", compact_channels=[4, 8, 8])
    for branch in net.branches:
        branch.decoder.classifier.bias.data[END_ID] = 50
    recognizer = Recognizer(replace(MODEL, network=net))
    write_files(tmp_path, {f"{number}.inkml": handwritten(0) for number in range(50)})
    alone = recognizer(tmp_path / "0.inkml")
    assert [own.tokens for _, own in recognizer.read_files(tmp_path, 2)] == [alone.tokens] * 50


def test_reading_batches_part_unlike_shapes_and_keep_to_their_limits():
    wide, tall, tiny, huge = (40, 600), (600, 40), (8, 8), (800, 800)
    sizes = np.random.default_rng(0).permutation(
        [wide] * 20 + [tall] * 3 + [tiny] * 70 + [huge] * 2
    )
    batches = reading_batches(sizes)
    assert sorted(index for batch in batches for index in batch) == list(range(95))
    assert sorted((*{*map(tuple, sizes[batch])}, len(batch)) for batch in batches) == sorted(
        [(wide, 10), (tiny, 35), (huge, 1)] * 2 + [(tall, 3)]
    )
    assert [sorted(own) for own in reading_batches(np.array([(40, 90), (50, 80)]))] == [[0, 1]]
    assert reading_batches(sizes[:0]) == []


@pytest.mark.parametrize("kind", ["inks", "pictures"])
def test_the_evaluate_stage_and_predict_agree(workspace, kind):
    """The shipped model stands in for a trained one, so that its readings tell inputs apart."""
    files = {f"{seed}.inkml": handwritten(seed) for seed in range(10)}
    if kind == "pictures":
        tilted = PAPER.rotate(20, expand=True, fillcolor=255)
        odd = {"tilted": saved(tilted, "PNG"), "two": encode_png(255 - stacked(CLEAN, CLEAN))}
        files = scans(range(8)) | {f"img/{name}.png": own for name, own in odd.items()}
        files["caption.txt"] += b"tilted\tx\ntwo\tx\n"
    folder = write_files(workspace / "mine", files)
    reading = {"sizes": [0.85, 1, 1.4], "ink_sizes": "middle", "beam": 3, "max_tokens": 60}
    workspace.set({"sources.mine": {"role": "test", "path": "mine"}, "evaluate": reading})
    workspace.repro("split")
    (workspace / "models/cross_train.safetensors").unlink()
    shutil.copy(GENERAL, workspace / "models/cross_train.safetensors")
    workspace.repro("--single-item", "evaluate")

    best = json.loads((workspace / "results/decoders.json").read_text())["headline"]
    staged = read_captions(workspace / f"results/predictions/mine/{best}.txt")
    read = Recognizer.load(workspace / "models/calibrated.safetensors").read_files(folder)
    assert staged == {path.stem: own.tokens for path, own in read}
    assert len({tuple(tokens) for tokens in staged.values()}) == 10
