"""What composed ink teaches beyond the lists: look-alikes, school layouts and struck-out slips."""

import re
from random import Random

import numpy as np
import pytest

from semihmer.compose.bank import Bank
from semihmer.compose.composer import handwrite
from semihmer.compose.exercises import exercise
from semihmer.compose.geometry import box_of
from semihmer.compose.hand import Hand
from semihmer.compose.look_alikes import with_look_alike
from semihmer.compose.unread import legible, with_slip
from semihmer.data.records import pack_strokes
from semihmer.latex.normalise import normalise
from semihmer.latex.parser import parse
from semihmer.latex.tree import tokens_of
from semihmer.latex.typesetting import to_latex

BOX = np.array([(0, -0.5), (0.6, -0.5), (0.6, 0.5), (0, 0.5)])


def hand(seed):
    bank = Bank({})
    for token in "0123456789x+=)|":
        bank.add("writer", token, [BOX])
    bank.add("writer", "-", [np.array([(0, 0), (0.6, 0.02)])])
    return Hand(bank, 0, Random(seed))


def boxes(latex, seed):
    strokes, links = handwrite(parse(latex), hand(seed))
    pairs = zip(normalise(latex), links, strict=True)
    return {token: box_of([strokes[index] for index in own]) for token, own in pairs if own}


@pytest.mark.parametrize("seed", range(6))
def test_column_sums_and_long_divisions_are_laid_out_as_at_school(seed):
    b = boxes(r"\begin{matrix}1234\\ \underline{+5}\\ 67\end{matrix}", seed)
    rule = b[r"\underline"]
    assert b["4"].bottom < b["5"].top and b["5"].bottom < rule.middle < b["7"].top
    assert b["3"].left < b["5"].centre and b["3"].left < b["7"].centre
    assert rule.left < b["1"].centre and b["4"].centre < rule.right

    b = boxes(r"3\overline{)81}", seed)
    bar = b[r"\overline"]
    assert b["3"].centre < b[")"].centre < b["8"].left
    assert b[")"].top == pytest.approx(bar.middle, abs=0.1)
    assert bar.left < b["8"].left and b["1"].centre < bar.right and bar.middle < b["8"].top


@pytest.mark.parametrize("seed", range(10))
def test_a_slip_is_on_the_page_and_struck_but_not_in_the_label(seed):
    row = with_slip(parse("x+12=34"), Random(seed))
    assert [token for token, _ in legible(row)] == [*"x+12=34"]
    strokes, links = handwrite(row, hand(seed))
    assert [len(own) for own in links] == [1] * 7
    first, *_, last = (own for index, own in enumerate(strokes) if [index] not in links)
    slip, strike = box_of([first]), box_of([last])
    assert len(first) == len(BOX) and slip.top < strike.middle < slip.bottom


def test_every_kind_of_exercise_is_drawn_with_a_canonical_label():
    rows = [exercise(lambda: parse("a+b=c"), Random(seed)) for seed in range(300)]
    labels = [[token for token, _ in legible(row)] for row in rows if row]
    assert len(labels) > 280 and all(normalise(" ".join(own)) == own for own in labels)
    text = "\n".join(map(to_latex, labels))
    for kind in (
        r"^\[\d+,\d+\)$",
        r"^\(\d+,\d+\]$",
        r"=\\begin\{cases\}.+&\\text\{if \}",
        r"^\\begin\{array\}\{r\}\d+\\\\ \+\d+\\\\ \\hline",
        r"^\d+\\overline\{\)\d+\}$",
        r"^a\+b=c\\text\{ and \}",
        r"^\\begin\{matrix\}a\+b=c&",
    ):
        assert re.search(kind, text, re.MULTILINE), kind


def test_a_look_alike_stands_in_throughout_if_it_can_be_written():
    def is_writable(node):
        return node.token in ("m", r"\subseteq", r"\bar")

    rows = (with_look_alike(parse(r"2_n\leq n"), is_writable, Random(seed)) for seed in range(40))
    assert {"".join(tokens_of(row)) for row in rows} == {
        r"2_{m}\leqm",
        r"2_{n}\subseteqn",
        r"2_{\bar{n}}\leq\bar{n}",
    }


def test_only_ornate_letters_are_calligraphic():
    plain, ornate = [BOX[1:]], [np.r_[BOX, BOX]]
    records = [
        {"id": f"{letter}{len(own[0])}", "truth": rf"\mathcal{{{letter}}}", **pack_strokes(own)}
        for letter in "LE"
        for own in (plain, ornate)
    ]

    def writers(calligraphic):
        bank = Bank({})
        bank.add_lone(records, calligraphic)
        return {name: [*own] for name, own in bank.symbols.items()}

    assert writers(0) == {"L": ["L3", "L8"], "E": ["E3", "E8"]}
    assert writers(0.5) == {"L": ["L3"], r"\mathcal L": ["L8"], r"\mathcal E": ["E8"]}
