"""The detector's maps, the pages that it learns from, and its training."""

import json
import shutil
import zipfile
from random import Random

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from inks import write_files
from pictures import BOXES, labels, two_formulas
from safetensors.torch import save_file

from semihmer import InputError, Recognizer
from semihmer.data.records import read_records
from semihmer.data.shards import ShardSet
from semihmer.detector import training
from semihmer.detector.composing import Hand, composed_page
from semihmer.detector.examples import WINDOW, Examples
from semihmer.detector.file import SHIPPED, load_detector
from semihmer.detector.lettering import Lettering
from semihmer.detector.maps import STRIDE, boxes_in, maps_of
from semihmer.detector.pages import Page, words_of
from semihmer.reading.pytorch.model import load_model
from semihmer.settings.detector import DetectorSettings
from semihmer.settings.runtime import RuntimeSettings


@given(st.lists(st.tuples(st.floats(0, 60), st.floats(12, 90), st.floats(12, 70)), max_size=4))
def test_boxes_come_back_from_their_maps_even_where_they_touch(rows):
    tops = np.cumsum([0, *(height for *_, height in rows)])
    boxes = [(x, top, x + w, top + h) for (x, w, h), top in zip(rows, tops, strict=False)]
    found = boxes_in(maps_of(np.reshape(boxes, (-1, 4)), (288, 160)))
    assert found.boxes == pytest.approx(np.reshape(boxes, (-1, 4)), abs=STRIDE / 2 + 1e-3)


def test_a_composed_page_has_a_box_on_each_formula_and_none_on_words():
    formula, word = np.full((20, 70), 255, np.uint8), np.full((14, 30), 20, np.uint8)
    on_formulas, on_words = [], []
    for seed in range(20):
        view, boxes = composed_page((300, 500), Hand([formula], [word]), Lettering(), Random(seed))
        boxed = np.zeros(view.shape, bool)
        for left, top, right, bottom in boxes.clip(0).astype(int):
            boxed[top:bottom, left:right] = True
        on_formulas += [*(view[boxed] > 80)]
        on_words += [*boxed[view == 20]]
    assert np.mean(on_formulas) > 0.95  # a system has gaps
    assert len(on_words) > 5000
    assert np.mean(on_words) < 0.03


def test_only_writing_that_touches_no_formula_is_taken_for_words():
    view = np.zeros((100, 300), np.uint8)
    view[10:28, 10:60] = view[10:28, 100:170] = view[60:62, 10:200] = 255
    (word,) = words_of(Page(view, np.array([[5.0, 5, 40, 30]])))
    assert np.count_nonzero(word) == 18 * 70


def test_a_detector_learns_from_scratch_and_goes_on_from_a_checkpoint(
    finished, tmp_path, monkeypatch
):
    shards = ShardSet(finished / "data/shards/labelled/train")
    examples, asked = Examples([], shards, shards.render.symbol_size), []

    def small(rng):
        asked.append(rng)
        view, boxes = examples(rng)
        return Page(view[:96, :160], boxes)

    monkeypatch.setattr(training, "WINDOW", (96, 160))
    monkeypatch.setattr(training, "_RAMP_STEPS", 5)
    settings = DetectorSettings(steps=60, start="random")
    runtime = RuntimeSettings(device="cpu", checkpoint_seconds=0)
    detector = training.train_detector(small, settings, runtime, tmp_path)
    unseen = [examples(Random(seed)) for seed in range(4)]
    with torch.no_grad():
        chances = detector.maps(torch.tensor(np.array([own.view for own in unseen])))[:, 0].numpy()
    cores = np.array([maps_of(own.boxes, WINDOW)[0] for own in unseen]) > 0
    assert chances[cores].mean() > 2 * chances[~cores].mean()

    asked.clear()
    again = training.train_detector(small, settings, runtime, tmp_path)
    assert asked == []
    assert torch.equal(again.head.weight, detector.head.weight)


def test_the_stage_learns_from_training_pages_alone_and_its_detector_is_exported(workspace):
    formulas = [(box, "x^2") for box in BOXES]
    files = {"img/a.png": two_formulas(), "metadata.jsonl": labels(a=formulas).encode()}
    write_files(workspace / "held", files)
    other = {
        "img/b.png": two_formulas(paper="ivory"),
        "metadata.jsonl": labels(a=[], b=formulas).encode(),
    }
    write_files(workspace / "mine", files | other)
    sources = {"mine": "train", "held": "validation"}
    workspace.set({f"sources.{n}": {"role": role, "path": n} for n, role in sources.items()})
    workspace.set({"detector.steps": 2})
    assert "detector: 1 labelled pages" in workspace.repro("detector").output
    (kept,) = read_records(workspace / "data/split/pages/train")
    assert kept["boxes"] == BOXES

    workspace.repro("--single-item", "evaluate", "export")
    trained = load_detector(workspace / "models/detector.safetensors")
    assert not torch.equal(trained.head.weight, load_detector(SHIPPED).head.weight)
    first = shutil.copyfile(workspace / "models/calibrated.safetensors", workspace / "first")
    assert torch.equal(load_model(first).detector.head.weight, trained.head.weight)
    with zipfile.ZipFile(workspace / "models/exported.zip") as archive:
        assert (
            json.loads(archive.read("manifest.json"))["graphs"]["detector"] == "model.safetensors"
        )
    assert len(Recognizer.load(workspace / "models/exported.zip")(two_formulas()).lines) == len(
        BOXES
    )


@pytest.mark.parametrize(
    ("metadata", "cause"),
    [({"semihmer_detector": "2"}, "upgrade SemiHMER"), ({}, "not a formula detector")],
)
def test_a_file_that_is_no_detector_is_named(tmp_path, metadata, cause):
    save_file({"x": torch.ones(1)}, tmp_path / "mine", metadata)
    with pytest.raises(InputError, match=f"mine: .*{cause}"):
        load_detector(tmp_path / "mine")
