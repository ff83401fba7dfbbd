"""Symbol layout graphs, MathWriting's CER, and the rate that goes by looks."""

import json

import pytest
from formulas import loose_latex
from hypothesis import given
from inks import DRAWN, inkml, write_files
from workspaces import semihmer

from semihmer.errors import InputError
from semihmer.evaluation.conventions import character_error_rate, mathwriting_tokens, same_in_print
from semihmer.evaluation.scoring import scored
from semihmer.latex.graphs import graph_of, read_graph, written_graph
from semihmer.latex.normalise import normalise

DRAWN_GRAPH = b"""# IUD, drawn\r
O, 1:2:, x, 1.0, O\r
O, 3:, 2, 1.0, OSup\r
O, 4:5:, +, 1.0, OR\r
O, 7:, -, 1.0, ORR\r
O, 6:, 1, 1.0, ORRAbove\r
O, 8:9:, 4, 1.0, ORRBelow\r
EO, 1:2:, 3:, Sup, 1.0\r
EO, 1:2:, 4:5:, Right, 1.0\r
R, 4:5:, 7:, Right, 1.0\r
R, 7:, 6:, Above, 1.0\r
R, 7:, 8:9:, Below, 1.0\r
"""


def test_roots_limits_and_symbols_take_the_competitions_form():
    assert graph_of([r"\sum_i\sqrt[3]{a,}<\lim \limits_n"]).symbols == {
        "O": r"\sum",
        "OSub": "i",
        "OR": r"\sqrt",
        "ORAbove": "3",
        "ORInside": "a",
        "ORInsideR": "COMMA",
        "ORR": r"\lt",
        "ORRR": r"\lim",
        "ORRRBelow": "n",
    }
    assert graph_of([r"\sqrt{abc}"]).relations == {
        ("O", "OInside"): "Inside",
        ("O", "OInsideR"): "Inside",
        ("OInside", "OInsideR"): "Right",
        ("OInsideR", "OInsideRR"): "Right",
    }


@given(loose_latex)
def test_a_graph_reads_back(latex):
    graph = graph_of(normalise(latex))
    assert read_graph(written_graph(graph, "a"), "a") == graph


def test_errors_are_counted_in_symbols_and_relations(tmp_path):
    readings = {
        "right": r"x^2+\frac14",
        "a_symbol": r"y^2+\frac14",
        "a_symbol_and_its_relation": r"x+\frac14",
        "misplaced": r"x_2+\frac14",  # one of each is missing, and one of each too many
    }
    files = {f"{name}.lg": DRAWN_GRAPH for name in [*readings, "unread"]}
    (tmp_path / "read.txt").write_text("".join(f"{k}\t{v}\n" for k, v in readings.items()))
    scores, _ = scored(tmp_path / "read.txt", write_files(tmp_path / "truth", files))
    assert [scores[key] for key in ("n", "exprate", "le1", "le2", "structure")] == [
        5,
        20,
        40,
        60,
        40,
    ]
    with pytest.raises(InputError, match=r"a\.lg, line 1: .* graphs of strokes are not read"):
        read_graph("O, x_1, x, 1.0, 0, 1", "a.lg")


def test_predict_writes_graphs_and_score_takes_a_folder_of_them(tmp_path):
    ink = inkml(*(", ".join(f"{x} {y}" for x, y in stroke) for stroke in DRAWN))
    path = write_files(tmp_path, {"a.inkml": ink}) / "a.inkml"
    printed = semihmer("predict", "--format=symlg", "--out", tmp_path / "out", path).stdout
    for text in (printed, (tmp_path / "out/a.lg").read_text()):
        assert read_graph(text, "") == read_graph(DRAWN_GRAPH.decode(), "")
    (tmp_path / "read.txt").write_text("a\tx^2+\\frac14")
    done = semihmer("score", "--json", tmp_path / "read.txt", tmp_path / "out")
    assert json.loads(done.stdout)["exprate"] == 100


def test_cer_counts_mathwritings_tokens():
    label = r"log\alpha x\le\mathbb{R}".split()
    assert mathwriting_tokens(label) == [*"log", r"\alpha", " ", "x", r"\le", r"\mathbb{R}"]
    read = normalise(r"\log\alpha y\leq\mathbb R")
    assert character_error_rate({"a": read}, {"a": label, "unread": ["12"]}) == 100 * 3 / 10


def test_only_what_looks_the_same_in_print_is_forgiven():
    truth = {"a": [r"1\cdot\cdot\cdot"], "b": ["ln x"], "c": [r"1\ldots"], "d": ["C"]}
    read = {"a": ["1", r"\cdots"], "b": [r"\ln", "x"], "c": ["1", r"\cdots"], "d": ["c"]}
    assert same_in_print(read, truth) == 50
