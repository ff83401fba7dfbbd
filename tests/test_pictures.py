"""Pictures, read by the shipped model."""

import json
import struct
import zlib

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from inks import DRAWN, DRAWN_TOKENS, handwritten, write_files
from networks import COMPACT, network
from pictures import CLEAN, FORMS, PAPER
from workspaces import semihmer

from semihmer import InputError, Recognizer
from semihmer.ink.drawing import encode_png, render
from semihmer.ink.strokes import normalised
from semihmer.pictures.seeing import seen
from semihmer.reading.mathml import to_mathml
from semihmer.reading.pytorch.model import Model
from semihmer.reading.search import BeamSearch, Hypothesis, Step
from semihmer.settings.render import RenderSettings


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_picture_reads_alike(recognizer, tmp_path, form):
    (tmp_path / "förmel 公式").write_bytes(FORMS[form])
    assert recognizer(tmp_path / "förmel 公式").tokens == DRAWN_TOKENS


def test_strokes_and_arrays_give_latex_confidence_and_places(recognizer):
    prediction, seen = recognizer.explain(DRAWN)
    assert prediction.latex == r"x^{2}+\frac{1}{4}"
    assert r"X^{2}+\frac{1}{4}" in prediction.alternatives  # the x is as tall as the digits
    assert 0 < prediction.confidence <= 1
    assert prediction.doubtful == (prediction.confidence < 0.7)
    assert prediction.latex not in prediction.alternatives
    place = dict(zip(prediction.tokens, prediction.looked_at, strict=True))
    assert place["x"][0] < place["+"][0] < place["4"][0] <= seen.shape[1]
    assert place["1"][1] < place["4"][1]
    arrays = [CLEAN / 255, CLEAN > 127, np.array(PAPER.convert("RGB"))]
    assert [p.tokens for p in recognizer.batch(arrays)] == [DRAWN_TOKENS] * 3


@pytest.mark.parametrize(("strokes", "token"), [([[(0, 0), (90, 2)]], "-"), (DRAWN[3:5], "+")])
def test_a_single_symbol(recognizer, strokes, token):
    image = render(normalised([np.array(stroke, float) for stroke in strokes]), RenderSettings())
    assert recognizer(strokes).tokens == recognizer(255 - image).tokens == [token]


def test_the_same_answer_twice_alone_or_in_a_batch(recognizer):
    inks = [handwritten(seed) for seed in range(6)] * 2
    together = [prediction.tokens for prediction in recognizer.batch(inks)]
    assert together == [recognizer(ink).tokens for ink in inks]
    assert all(tokens.count("{") == tokens.count("}") for tokens in together)
    assert recognizer.batch([]) == []


def test_a_runaway_decoder_is_flagged():
    net = network(**COMPACT)
    for branch in net.branches:
        branch.decoder.classifier.bias.data = torch.tensor([0.0, 0, 99, 0, 0, 0, 0])
    prediction = Recognizer(Model(net, RenderSettings(), False))(DRAWN)
    assert prediction.doubtful
    assert "length limit" in prediction.doubt
    assert prediction.confidence <= 0.1


def test_a_repeating_reading_is_flagged(recognizer, monkeypatch):
    looping = Hypothesis(
        ["x", *["+", "1"] * 10], -1.1, ended=True, steps=(Step(-0.05, [0, 0]),) * 22
    )
    monkeypatch.setattr(BeamSearch, "__call__", lambda *_: [[looping]])
    prediction = recognizer(DRAWN)
    assert prediction.doubt == "the decoder repeats itself"
    assert prediction.confidence <= 0.1


def test_an_empty_reading_is_flagged(recognizer, monkeypatch):
    empty = Hypothesis([], -0.05, ended=True, steps=(Step(-0.05, [0, 0]),))
    monkeypatch.setattr(BeamSearch, "__call__", lambda *_: [[empty]])
    prediction = recognizer(DRAWN)
    assert (prediction.tokens, prediction.looked_at, prediction.doubtful) == ([], [], True)


def huge_png():
    small = encode_png(CLEAN)
    header = b"IHDR" + struct.pack(">II", 60_000, 60_000) + small[24:29]
    return small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:]


def test_bad_files_are_named_and_the_others_still_run(tmp_path):
    noise = np.random.default_rng(0).normal(200, 3, (200, 300)).astype(np.uint8)
    bad = {
        "blank.png": (encode_png(0 * CLEAN + 255), "blank"),
        "cut.png": (encode_png(CLEAN)[:300], "damaged"),
        "empty.inkml": (b"", "empty"),
        "grain.png": (encode_png(noise), "blank"),
        "huge.png": (huge_png(), "million pixels"),
        "text.jpg": (b"hello", "not a PNG"),
    }
    write_files(tmp_path, {"sub/good.png": FORMS["clean"], **{name: bad[name][0] for name in bad}})
    done = semihmer("predict", tmp_path, tmp_path / "absent.png")
    assert (done.returncode, done.stdout) == (
        1,
        f"{tmp_path}/sub/good.png\t{' '.join(DRAWN_TOKENS)}\n",
    )
    errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
    for line, (name, (_, cause)) in zip(
        errors, [*bad.items(), ("absent", (0, "No such"))], strict=True
    ):
        assert name in line
        assert cause in line.partition(name)[2]

    done = semihmer("predict", "--json", tmp_path / "sub/good.png")
    (entry,) = json.loads(done.stdout)
    assert (done.returncode, entry["tokens"], entry["doubtful"]) == (0, DRAWN_TOKENS, False)


@settings(max_examples=60)
@given(st.integers(1, 40), st.integers(1, 40), st.floats(0, 1), st.integers(0, 99))
def test_any_small_image_gives_finite_strokes_or_an_error(height, width, density, seed):
    try:
        image = np.random.default_rng(seed).random((height, width)) < density
        strokes = seen(image, RenderSettings()).strokes
    except InputError as error:
        assert "blank" in str(error)
    else:
        assert np.isfinite(np.concatenate(strokes)).all()


@pytest.mark.parametrize("strokes", [[], [[1, 2]], [[(1,)]], [[("a", 1)]], [[(np.nan, 1)]], [3]])
def test_malformed_strokes_are_refused(recognizer, strokes):
    with pytest.raises(InputError, match="stroke"):
        recognizer(strokes)


def test_mathml_is_typeset_and_labels_stay_text():
    assert "<mfrac>" in to_mathml(DRAWN_TOKENS)
    for tokens in (["<img src=x>"], [r"\text{<img src=x>}"], [r"\href{x}{a}"], ["}", "^", "<img"]):
        assert "<img" not in to_mathml(tokens)
        assert "href=" not in to_mathml(tokens)
