"""Symbols cut from a labelled picture are those that were drawn there."""

import base64
from dataclasses import replace

import numpy as np
import pytest
from inks import DRAWN, DRAWN_TOKENS
from test_own_data import CROHME

from semihmer.compose.geometry import box_of
from semihmer.compose.harvest import harvest, measurable_rows
from semihmer.errors import InputError
from semihmer.ink.drawing import draw, encode_png
from semihmer.latex.parser import parse
from semihmer.latex.tree import tokens_of
from semihmer.model.file import load_model, save_model

STROKES = [np.array(stroke, float) for stroke in DRAWN]
OWN = {"x": [0, 1], "2": [2], "+": [3, 4], "1": [5], r"\frac": [6], "4": [7, 8]}


def record(name, image, truth):
    return {"id": name, "truth": truth, "picture": base64.b64encode(encode_png(image)).decode()}


def relative_boxes(symbols):
    """In widths of the whole formula, from its corner."""
    whole = box_of([stroke for strokes in symbols.values() for stroke in strokes])
    boxes = [box_of(symbols[token]) for token in OWN]
    edges = np.array([(box.left, box.top, box.right, box.bottom) for box in boxes])
    return (edges - [whole.left, whole.top] * 2) / whole.width


@pytest.mark.parametrize("processes", [1, 2])
def test_each_token_gets_its_own_ink_and_unfit_pictures_give_none(tmp_path, processes):
    model = load_model(CROHME)
    grey = replace(model, render=model.render.model_copy(update={"pictures": "grey"}))
    save_model(grey, tmp_path / "grey")
    page, truth = 255 - draw(STROKES, 250, 400, 4), " ".join(DRAWN_TOKENS)
    records = [
        record("mislabelled", page, r"\sin y = 7 7"),
        record("blank", np.full_like(page, 255), truth),
        record("right", page, truth),
    ]
    (found,) = harvest(lambda: records, tmp_path / "grey", processes)
    cut = {node.token: strokes for node, strokes in found.strokes.items() if node in found.clean}
    drawn = {token: [STROKES[index] for index in own] for token, own in OWN.items()}
    assert found.writer == "right"
    np.testing.assert_allclose(relative_boxes(cut), relative_boxes(drawn), atol=0.02)


def test_a_row_with_an_empty_part_is_not_measured():
    assert measurable_rows(parse(r"x = \frac{1}{}")) == []
    rows = measurable_rows(parse(r"\begin{matrix} a & \\ \sqrt{} & b \end{matrix}"))
    assert [tokens_of(row) for row in rows] == [["a"], ["b"]]


def test_a_model_that_reads_tracings_is_refused():
    with pytest.raises(InputError, match=r"picture_hands: needs a start_from that reads grey"):
        list(harvest(list, CROHME))
