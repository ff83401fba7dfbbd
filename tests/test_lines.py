"""Pages of several lines, read by the shipped model."""

import numpy as np
import pytest
from pictures import stacked
from inks import INKS, DRAWN, DRAWN_TOKENS, handwritten
from formulas import state_after
from pictures import CLEAN

from semihmer.data.shards import ShardSet
from semihmer.ink.drawing import render
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import normalised
from semihmer.latex.tokens import END
from semihmer.layout.lines import Judge, split_lines
from semihmer.layout.marks import marks_of_ink
from semihmer.layout.stacks import labelled_strips
from semihmer.layout.train_lines import train_judge
from semihmer.settings.render import RenderSettings


def test_lines_of_ink_are_read_apart_with_their_boxes(recognizer):
    lower = [[(x, y + 210) for x, y in stroke] for stroke in DRAWN[:3]]
    prediction, seen = recognizer.explain([*lower, *DRAWN])
    assert [line.tokens for line in prediction.lines] == [DRAWN_TOKENS, DRAWN_TOKENS[:5]]
    assert [line.box for line in prediction.lines] == [(60, 45, 350, 202), (60, 260, 149, 361)]
    assert prediction.latex == r"\begin{matrix}x^{2}+\frac{1}{4}\\ x^{2}\end{matrix}"
    assert state_after([*prediction.tokens, END]) is not None
    first, second = prediction.lines
    assert prediction.confidence == pytest.approx(first.confidence * second.confidence, abs=1e-3)
    xs = [
        y
        for token, (_, y) in zip(prediction.tokens, prediction.looked_at, strict=True)
        if token == "x"
    ]
    assert xs[0] < len(seen) / 2 < xs[1]


def test_many_likely_lines_are_unlikely_to_be_all_right(recognizer):
    assert not recognizer(DRAWN).doubtful
    page = recognizer([[(x, y + 250 * n) for x, y in own] for n in range(30) for own in DRAWN])
    assert [line.tokens for line in page.lines] == [DRAWN_TOKENS] * 30
    assert page.doubt.startswith("the chance that all of it is right")


def test_a_picture_of_three_lines_reads_as_they_do_alone(recognizer):
    images = [CLEAN, *(render(ink, RenderSettings()) for ink in INKS[:2])]
    lines = recognizer(255 - stacked(*images)).lines
    assert [line.tokens for line in lines] == [recognizer(255 - image).tokens for image in images]
    assert lines[0].box == pytest.approx((12, 12, CLEAN.shape[1] - 12, len(CLEAN) - 12), abs=4)


def test_single_formulas_stay_whole():
    assert [len(split_lines(marks_of_ink(ink))) for ink in INKS] == [1] * len(INKS)


@pytest.mark.parametrize("is_braced", [False, True])
def test_a_brace_keeps_a_system_whole(is_braced):
    rows = [np.add(stroke, (0.0, y)) for y in (0, 200) for stroke in DRAWN]
    brace = [
        np.array([(45, 30), (25, 60), (25, 200), (5, 220), (25, 240), (25, 380), (45, 410)], float)
    ]
    assert len(split_lines(marks_of_ink(rows + brace * is_braced))) == 2 - is_braced


def test_the_judge_trains_on_cuts_of_both_kinds(finished, tmp_path):
    from safetensors.torch import load_file

    folder, rng = finished / "data/shards/labelled/train", np.random.default_rng(0)
    truths = {apart for _ in range(30) for _, apart in labelled_strips([ShardSet(folder)], rng)}
    assert truths == {False, True}
    train_judge(tmp_path / "judge", [folder], pages=20, epochs=1)
    assert load_file(tmp_path / "judge").keys() == Judge().state_dict().keys()
