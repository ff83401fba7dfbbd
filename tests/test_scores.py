import json

import cv2
import pytest
from inks import handwritten, inkml, labelled_set, write_files
from networks import COMPACT, network
from workspaces import semihmer

from semihmer.data.selection import ranking
from semihmer.evaluation.comparison import mcnemar
from semihmer.evaluation.conventions import comparable
from semihmer.evaluation.evaluate import evaluate
from semihmer.evaluation.metrics import score_captions, wilson_interval
from semihmer.evaluation.tables import markdown_table
from semihmer.reading.pytorch.model import Model
from semihmer.settings.evaluate import EvaluateSettings
from semihmer.settings.render import RenderSettings


def test_score_counts_edits_and_a_missing_prediction_as_wrong(tmp_path):
    (tmp_path / "truth").write_text("0\ta b\n1\ta b\n2\ta b c\n3\ta b c\n4\ta\n")
    (tmp_path / "said").write_text("0\ta b\n1\ta x b\n2\tb a c\n3\t\n9\ta\n")
    done = semihmer(
        "score", tmp_path / "said", tmp_path / "truth", "--json", python=["-Ximporttime"]
    )
    scores = json.loads(done.stdout)
    assert [scores[key] for key in ("n", "exprate", "le1", "le2")] == [5, 20, 40, 60]
    assert "1 ids have no prediction" in done.stderr
    assert "torch" not in done.stderr


@pytest.mark.parametrize(
    ("truth", "exprate", "noted"),
    [
        ("a\tx^{2}+1\nb\t\\sum_i \\ln x", 100, True),
        ("a\t{ x ^ 2 } + 1\nb\t\\sum _ { i } \\operatorname { l n } x", 100, True),
        ("a\tx^{2+1}\nb\t\\sum_i ln x", 50, True),
        ("a\tx ^ { 2 } + 1\nb\t\\sum \\limits _ { i } x", 50, False),
    ],
)
def test_score_compares_canonical_forms_across_conventions(tmp_path, truth, exprate, noted):
    (tmp_path / "truth").write_text(truth)
    (tmp_path / "said").write_text("a\tx ^ { 2 } + 1\nb\t\\sum \\limits _ { i } l n x")
    done = semihmer("score", tmp_path / "said", tmp_path / "truth", "--json")
    assert json.loads(done.stdout)["exprate"] == exprate
    assert ("canonical forms" in done.stderr) == noted


def test_a_stray_prediction_in_the_literatures_convention_stays_wrong():
    truth = {str(number): [r"\log", "n"] for number in range(100)}
    predicted = {**truth, "0": ["l", "o", "g", "n"]}
    assert comparable(predicted, truth) == (predicted, truth, False)
    assert score_captions(predicted, truth)["token_errors"] == 1.5  # 3 edits in 200 tokens


def test_named_validation_sets_weigh_token_errors_too():
    assert ranking(60, 6.0, named=True) > ranking(61, 7.0, named=True)
    assert ranking(60, 6.0, named=False) < ranking(61, 7.0, named=False)


def test_a_missing_file_is_one_line_of_error(tmp_path):
    done = semihmer("score", tmp_path / "nowhere", tmp_path / "nowhere")
    assert done.returncode == 1
    assert done.stderr == f"error: {tmp_path}/nowhere: No such file or directory\n"


def test_convert_writes_images_and_captions(tmp_path):
    write_files(tmp_path / "in", {"a.inkml": inkml(truth="$x^2$"), "bad.inkml": b""})
    done = semihmer("convert", tmp_path / "in", tmp_path / "out")
    assert (tmp_path / "out/caption.txt").read_text() == "a\tx ^ { 2 }\n"
    image = cv2.imread(str(tmp_path / "out/img/a.png"), cv2.IMREAD_UNCHANGED)
    assert (image.shape, image[0, 0], image[26, 26]) == ((53, 53), 0, 255)
    assert "skipped bad.inkml" in done.stderr


def test_statistics_against_textbook_values():
    assert wilson_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert mcnemar([True] + [False] * 9 + [True] * 5, [False] + [True] * 14) == 22 / 1024
    assert mcnemar([True], [True]) == 1


def test_table_cells_stay_text():
    assert markdown_table(["a"], [["<b>|"]]).splitlines()[2] == r"| \<b\>\| |"


def test_the_headline_is_chosen_on_validation_and_n_never_shrinks(tmp_path, capsys):
    net = network(**COMPACT, gdcm=False).eval()
    for branch, token in zip(net.branches, (2, 3), strict=True):
        decoder = branch.decoder  # writes "a", or "b", and then ends
        for layer in (
            decoder.from_hidden,
            decoder.from_context,
            decoder.from_counts,
            decoder.from_embedding,
            decoder.classifier,
        ):
            layer.weight.data.zero_()
            layer.bias.data.zero_()
        decoder.embedding.weight.data[:, 0] = 0
        decoder.embedding.weight.data[1, 0] = decoder.from_embedding.weight.data[0, 0] = 1
        decoder.classifier.weight.data[token, 0] = 10 * token
        decoder.classifier.bias.data[0] = 9
    validation = labelled_set(tmp_path / "validation", {"a.inkml": inkml(truth="a")})
    files = {"a.inkml": inkml(truth="a"), "cut.inkml": handwritten(0)[:99]}
    files |= {
        "odd.inkml": inkml(truth=r"\subset"),
        **{f"b{i}.inkml": inkml(truth="b") for i in (1, 2)},
    }
    test = labelled_set(tmp_path / "mine", files, role="test")

    evaluate(
        Model(net, RenderSettings(), False), [validation], [test], EvaluateSettings(), tmp_path
    )
    metrics = json.loads((tmp_path / "metrics.json").read_text())["mine"]
    assert (metrics["n"], metrics["exprate"], metrics["le1"]) == (5, 20, 80)
    assert (
        json.loads((tmp_path / "decoders.json").read_text())["scores"]["mine"]["branch2"]["exprate"]
        == 40
    )
    assert "won on validation: branch1" in (tmp_path / "scores.md").read_text()
    assert r"odd counts as wrong: unknown \subset" in capsys.readouterr().err
    assert (tmp_path / "predictions/mine/branch2.txt").read_text().startswith("a\tb\n")
