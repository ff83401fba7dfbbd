"""Whole pages with a box for each formula, as a source."""

import base64
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inks import DRAWN_TOKENS, write_files
from pictures import BOXES, FORMULA, HEIGHT, WIDTH, labels, two_formulas
from PIL import Image
from workspaces import semihmer

from semihmer import InputError
from semihmer.sources.boxes import parse_boxes
from semihmer.sources.ingest import read_source


@pytest.mark.parametrize("turned", [False, True])
def test_each_box_is_a_sample_and_what_is_left_out_is_named(tmp_path, turned, capsys):
    blank, outside = [0, HEIGHT + 100, 50, HEIGHT + 150], [9000, 0, 9100, 50]
    formulas = [(BOXES[0], "x^2"), (blank, None), (BOXES[1], r"\farc12"), (outside, "y")]
    text = "# a comment\n" + labels(a=formulas, prose=[], lost=[(BOXES[0], "z")])
    files = {f"img/{name}.png": two_formulas(turned) for name in ("a", "prose", "stray")}
    write_files(tmp_path, {**files, "metadata.jsonl": text.encode("utf-16")})
    records = {own["id"]: own for own in read_source(tmp_path)}
    assert {name: own.get("fault") or own["truth"] for name, own in records.items()} == {
        "a": "x^2",
        "a#3": r"\farc12",
        "a#4": f"its box lies outside the picture of {100 + 2 * WIDTH} by {200 + HEIGHT} pixels",
        "stray": "no caption",
        "lost": "it has a caption but no image",
    }
    cut = Image.open(io.BytesIO(base64.b64decode(records["a"]["picture"]))).convert("RGB")
    assert np.array_equal(np.array(cut)[4:-4, 4:-4], FORMULA)
    said = capsys.readouterr().err
    assert "left out 1 boxes that have no LaTeX" in said
    assert "img/a#3.png: check its label" in said


def test_evaluate_scores_the_boxes(tmp_path):
    text = labels(a=[(BOXES[0], " ".join(DRAWN_TOKENS)), (BOXES[1], "y")])
    write_files(tmp_path / "test", {"img/a.png": two_formulas(), "metadata.jsonl": text.encode()})
    scores = json.loads(semihmer("evaluate", "--json", tmp_path / "test").stdout)["test"]["scores"]
    assert (scores["default"]["n"], scores["default"]["exprate"]) == (2, 50)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (labels(b=[([0, 0, 9], "x")]), "a box of four numbers"),
        (labels(b=[([0, 0, 9, float("nan")], "x")]), "a box of four numbers"),
        (labels(b=[([50, 50, 30, 20], "x")]), "is not left, top, right, bottom"),
        (labels(b=[([0.1, 0.1, 0.9, 0.7], "x")]), "in pixels"),
        (labels(b=[([0, 0, 9, 9], "\frac12")]), "a backslash in JSON must be written twice"),
        (labels(b=[([0, 0, 9, 9], "x")] * 1001), "more than 1,000 formulas"),
        (labels(a=[([0, 0, 9, 9], "x")]), "already has other formulas"),
        ('{"file_name": "b.png", "text": "x"}', "needs a list of formulas"),
    ],
    ids=range(8),
)
def test_a_bad_line_is_named(second, cause):
    with pytest.raises(InputError, match=f"mine.jsonl, line 2: .*{cause}"):
        parse_boxes(f"{labels(a=[])}\n{second}", "mine.jsonl")


KEYS = st.sampled_from(["file_name", "formulas", "box", "latex"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner),
    max_leaves=8,
)
BOX = st.lists(st.integers(-5, 50) | st.floats(), min_size=4, max_size=4)


@given(st.lists(st.fixed_dictionaries({"box": BOX | VALUES, "latex": VALUES}) | VALUES, max_size=2))
def test_any_json_gives_proper_boxes_or_an_error(formulas):
    try:
        pages = parse_boxes(json.dumps({"file_name": "a.png", "formulas": formulas}), "")
    except InputError:
        return
    assert len(pages["a"]) == len(formulas)
    for (left, top, right, bottom), latex in pages["a"]:
        assert left < right and top < bottom and isinstance(latex, str)
