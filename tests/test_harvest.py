"""Symbols cut from a labelled picture are those that were drawn there."""

import base64
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from inks import DRAWN, DRAWN_TOKENS
from networks import CROHME

from semihmer.compose.geometry import box_of
from semihmer.compose.hand import Hand
from semihmer.compose.harvest import harvest, measurable_rows
from semihmer.compose.splicing import Splicer
from semihmer.compose.survey import Annotated, survey
from semihmer.compose.wording import Wording
from semihmer.errors import InputError
from semihmer.ink.drawing import draw, encode_png
from semihmer.latex.parser import parse
from semihmer.latex.tree import all_nodes, tokens_of
from semihmer.reading.pytorch.model import load_model, save_model

GENERAL = CROHME.with_name("general.safetensors")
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
    rows = measurable_rows(parse(r"\begin{matrix} a & \\ \sqrt{} & b \end{matrix}"))
    complete = [row for row in rows if Annotated.is_complete(row, set(all_nodes(row)))]
    assert [tokens_of(row) for row in complete] == [["a"], ["b"]]


def test_a_model_that_reads_tracings_is_refused():
    with pytest.raises(InputError, match=r"compose.spliced need a start_from that reads grey"):
        list(harvest(list, CROHME))


@pytest.fixture(scope="module")
def splice():
    page = record("page", 255 - draw(STROKES, 250, 400, 4), " ".join(DRAWN_TOKENS))
    harvested = list(harvest(lambda: [page], GENERAL))
    bank, render = survey([], harvested), load_model(GENERAL).render
    splicer = Splicer(harvested, bank.usual, Wording({}, 55, 0), render)
    return lambda latex: splicer(parse(latex), Hand(bank, 0, Random(0), on_paper=True))


def test_a_spliced_formula_reads_as_its_label_and_has_ink_in_each_box(splice, recognizer):
    found = splice(r"\frac{1}{4} + x^{2} + \frac{1}{4}")
    assert found.tokens == r"\frac { 1 } { 4 } + x ^ { 2 } + \frac { 1 } { 4 }".split()
    assert recognizer(255 - found.image).tokens == found.tokens
    assert [t for t, link in zip(found.tokens, found.links, strict=True) if not link] == [
        *"{}{}^{}{}{}"
    ]
    rest = found.image.copy()
    for (left, top), (right, bottom) in np.array(found.boxes).round().astype(int):
        within = slice(top - 3, bottom + 4), slice(left - 3, right + 4)
        assert found.image[within].max() > 128
        rest[within] = 0
    assert rest.max() < 64


def test_the_label_follows_the_pieces_and_a_missing_shape_gives_none(splice):
    assert splice(r"\frac{2}{3} + y^{5}").tokens == r"\frac { 1 } { 4 } + x ^ { 2 }".split()
    assert splice(r"x^{2} = \frac{1}{4}") is None
