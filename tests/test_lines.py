"""Pages of several lines, read by the shipped model."""

import numpy as np
import pytest
import torch
from formulas import state_after
from inks import DRAWN, DRAWN_TOKENS, INKS
from pictures import CLEAN, stacked
from safetensors.torch import load_file

from semihmer.data.shards import ShardSet
from semihmer.ink.drawing import render
from semihmer.latex.tokens import END
from semihmer.layout.lines import split_lines
from semihmer.layout.marks import marks_of_ink
from semihmer.layout.networks import Judge, stack_strips
from semihmer.layout.stacks import labelled_strips
from semihmer.layout.train_lines import train_judge
from semihmer.settings.render import RenderSettings


def test_lines_of_ink_are_read_apart_with_their_boxes(recognizer):
    lower = [[(x, y + 210) for x, y in stroke] for stroke in DRAWN[:3]]
    prediction, seen = recognizer.explain([*lower, *DRAWN])
    assert [line.tokens for line in prediction.lines] == [DRAWN_TOKENS, DRAWN_TOKENS[:5]]
    assert [line.box for line in prediction.lines] == [(60, 45, 350, 202), (60, 260, 149, 361)]
    assert prediction.latex == r"\begin{gathered}x^{2}+\frac{1}{4}\\ x^{2}\end{gathered}"
    assert state_after([*prediction.tokens, END]) is not None
    first, second = prediction.lines
    assert prediction.confidence == pytest.approx(first.confidence * second.confidence, abs=1e-3)
    xs = [
        y
        for token, (_, y) in zip(prediction.tokens, prediction.looked_at, strict=True)
        if token == "x"
    ]
    assert xs[0] < len(seen) / 2 < xs[1]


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


def test_the_judge_learns_to_tell_gaps_between_lines_from_those_within(finished, tmp_path):
    train_judge(tmp_path / "judge", [finished / "data/shards/labelled/train"], pages=200, epochs=4)
    judge = Judge().eval()
    judge.load_state_dict(load_file(tmp_path / "judge"))
    unseen, rng = [ShardSet(finished / "data/shards/test/test")], np.random.default_rng(1)
    strips, apart = zip(
        *(cut for _ in range(60) for cut in labelled_strips(unseen, rng)), strict=True
    )
    with torch.no_grad():
        logits, apart = judge(stack_strips(strips)).numpy(), np.array(apart)
    assert (logits[apart][:, None] > logits[~apart]).mean() > 0.8  # chance is a half
