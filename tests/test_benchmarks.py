import numpy as np
import pytest
from inks import DRAWN, DRAWN_TOKENS

from benchmarks import lines
from benchmarks.notation import Written, accented, in_matrix
from benchmarks.releases import ROOT, call_in_turns
from benchmarks.validation import ValidationSet
from semihmer.errors import InputError
from semihmer.latex.normalise import normalise

WORKER = f"""
import sys
sys.path.append({str(ROOT)!r})
from benchmarks.releases import give_way

def work(name, steps):
    for _ in range(steps):
        with open("log", "a") as log:
            log.write(name)
        give_way()
    return 6 // steps
"""


def test_calls_take_turns_and_one_that_fails_leaves_the_others_their_results(tmp_path):
    (tmp_path / "worker.py").write_text(WORKER)
    calls = [(tmp_path, "a", 3), (tmp_path, "x", 0), (tmp_path, "b", 2)]
    first, failed, last = call_in_turns("worker", "work", calls)
    assert (first, last, type(failed)) == (2, 3, InputError)
    assert (tmp_path / "log").read_text() == "ababa"


def written(latex, **corners):
    """Each named letter is the diagonal of a unit square."""
    tokens, letters = normalise(latex), list(corners)
    strokes = [np.array([corner, np.add(corner, 1)], float) for corner in corners.values()]
    return Written(strokes, tokens), [[letters.index(t)] if t in letters else [] for t in tokens]


@pytest.mark.parametrize("accent", [r"\bar", r"\hat", r"\vec"])
def test_an_accent_goes_over_the_first_letter_with_room_and_into_its_label(accent):
    formula, links = written("a^b c_d", a=(0, 1.5), b=(0, 0), c=(2, 1.5), d=(4, 2))
    plain, marked = accented(formula, links, accent)
    assert plain is formula
    assert marked.tokens == normalise(rf"a^b {accent}{{c}}_d")
    (left, top), (right, _) = marked.strokes[2]
    mark = np.concatenate(marked.strokes[4:])
    assert left < mark[:, 0].mean() < right
    assert 0 < top - mark[:, 1].max() < (right - left) / 2


def test_a_matrix_is_labelled_row_by_row_and_paired_with_one_row():
    formula, links = written("a+b^x-cd", a=(0, 0), b=(2, 0), x=(3, -1), c=(5, 0), d=(6, 0))
    row, matrix = in_matrix(formula, links)
    assert row.tokens == normalise("(abcd)")
    assert matrix.tokens == normalise(r"\begin{pmatrix}a&b\\c&d\end{pmatrix}")
    opening, a, b, c, d, closing = matrix.strokes
    assert opening[:, 0].max() < a[0, 0] == c[0, 0] < a[1, 0] < b[0, 0] == d[0, 0]
    assert opening[0, 1] < a[0, 1] == b[0, 1] < a[1, 1] < c[0, 1] == d[0, 1] < closing[-1, 1]
    assert d[1, 0] < closing[:, 0].min()
    entries = np.array(row.strokes[1:-1])
    assert np.ptp(entries[:, 0, 1]) == 0
    assert (np.diff(entries[..., 0].ravel()) > 0).all()


def test_ink_without_annotated_symbols_gives_no_pair():
    formula, links = written("abcd", x=(0, 0))
    assert accented(formula, links, r"\bar") is None
    assert in_matrix(formula, links) is None


def test_the_lines_benchmark_counts_a_sample_of_two_lines_as_cut(monkeypatch, capsys):
    one = [np.array(stroke, float) for stroke in DRAWN]
    two = [*one, *(stroke + np.array([0, 300]) for stroke in one)]
    own = ValidationSet("mine", [one, two], [], [DRAWN_TOKENS] * 2, [])
    monkeypatch.setattr(lines, "validation_sets", lambda _: [own])
    lines.main()
    row = capsys.readouterr().out.splitlines()[2].replace("|", " ").split()
    assert (row[:3], row[-1]) == (["mine", "2", "1"], "50.0")
