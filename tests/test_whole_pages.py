"""Finding the formulas on a page, with the shipped detector."""

import cv2
import numpy as np
import pytest
from inks import DRAWN, DRAWN_TOKENS
from pictures import CLEAN
from scripted import scripted_recognizer

from benchmarks.pages import page_counts
from semihmer import Line
from semihmer.detector.maps import Found
from semihmer.detector.view import SYMBOL
from semihmer.latex.normalise import normalise
from semihmer.layout.cutting import layout_of
from semihmer.layout.finding import Look
from semihmer.layout.judges import shipped_judges
from semihmer.layout.order import reading_order
from semihmer.layout.plain import are_plain
from semihmer.layout.second_look import has_statement_apart, short_statements
from semihmer.layout.sheets import InkSheet, PictureSheet
from semihmer.pictures.writing import find_writing
from semihmer.sources.boxes import Boxed

HEIGHT, WIDTH = CLEAN.shape


def paper(*places, shape=(900, 900)):
    """With the drawn formula at each x and y, in a pen of that strength."""
    ink = np.zeros(shape, np.uint8)
    for x, y, strength in places:
        ink[y : y + HEIGHT, x : x + WIDTH] = CLEAN * strength
    return 255 - ink


def corners(prediction):
    """Of each line's picture, which has a margin of 12 pixels."""
    return np.array([line.box[:2] for line in prediction.lines]) - 12


def test_two_formulas_side_by_side_are_both_read(recognizer):
    second = [[(x + 500, y) for x, y in stroke] for stroke in DRAWN]
    read = recognizer([*second, *DRAWN])
    assert [line.tokens for line in read.lines] == [DRAWN_TOKENS] * 2
    assert [line.box for line in read.lines] == [(60, 45, 350, 202), (560, 45, 850, 202)]
    assert read.passed_over == []


def test_pencil_under_pen_and_a_line_set_apart_are_read(recognizer):
    places = [(30, 20, 1), (30, 170, 0.3), (560, 760, 1)]
    read = recognizer(paper(*places))
    assert [line.tokens for line in read.lines] == [DRAWN_TOKENS] * 3
    assert corners(read) == pytest.approx(np.array(places)[:, :2], abs=5)


def test_print_is_passed_over_and_comes_back_as_a_region():
    image = paper((60, 200, 1), shape=(400, 1100))
    cv2.putText(
        image, "Simplify the following expression", (40, 90), cv2.FONT_HERSHEY_COMPLEX, 1.6, 0
    )
    ys, xs = np.nonzero(image[:150] < 128)
    read = scripted_recognizer()(image)
    assert corners(read) == pytest.approx(np.array([[60, 200]]), abs=5)
    (region,) = read.passed_over
    assert region.box == pytest.approx((xs.min(), ys.min(), xs.max(), ys.max()), abs=6)
    assert (read.lines[0].doubt, read.doubt) == ("", "other writing was passed over in 1 place")


@pytest.mark.parametrize(
    "in_order",
    [
        [(0, 0), (120, 4), (300, -3), (0, 19), (150, 21)],  # two crowded rows
        [(0, 0), (0, 30), (0, 60), (200, 0), (200, 30), (200, 60)],  # two columns
        [(0, 0), (100, 0), (200, 0), (300, 0), (400, 0), (500, 0)],  # one long row
        [(60, -60), (0, 0), (0, 30), (0, 60), (130, 10), (130, 40), (130, 70)],  # under a heading
    ],
)
def test_rows_are_read_from_the_left_and_columns_one_at_a_time(in_order):
    boxes = np.c_[in_order, np.add(in_order, (90, 22))].astype(float)
    shuffled = np.random.default_rng(0).permutation(len(boxes))
    assert shuffled[reading_order(boxes[shuffled])].tolist() == [*range(len(boxes))]


@pytest.mark.parametrize(
    ("second", "chance", "is_plain"),
    [
        ((52, 0, 90, 20), 0.9, True),  # one formula in two pieces
        ((70, 0, 99, 20), 0.9, False),  # side by side
        ((70, 0, 99, 20), 0.5, True),
        ((70, 0, 99, 20), None, True),  # its end was taken for a word
        ((85, 0, 99, 20), None, False),  # an equation number
        ((0, 20, 60, 40), 0.9, False),  # rows that touch
        ((0, 60, 60, 80), 0.9, False),  # too faint to have made a line
    ],
)
def test_a_line_is_read_whole_unless_it_surely_holds_more(second, chance, is_plain):
    line, first = np.array([[0.0, 0, 100, 40]]), (0.0, 0, 50, 20)
    found = ([first, second], [0.9, chance]) if chance else ([first], [0.9])
    others = np.reshape([] if chance else second, (-1, 4))
    assert are_plain(line, Found(*map(np.array, found)), others, size=10) == is_plain


def test_boxes_that_reach_over_blank_paper_are_trimmed_to_their_ink():
    view = np.zeros((40, 200), np.uint8)
    view[10:20, 20:60] = view[12:30, 120:180] = view[35:, :] = 255
    boxes = np.array([[-4.0, 2, 44, 16], [46, 2, 99, 16], [32, 0, 56, 4]])
    trimmed = Look(view, 2, Found(boxes, np.ones(3))).trimmed()
    assert trimmed.boxes.tolist() == [[10, 2, 30, 16], [60, 2, 90, 16], [32, 0, 56, 4]]


@pytest.mark.parametrize(("reading", "is_kept"), [("x = 4", True), ("a n d", False), ("", False)])
def test_short_writing_beside_a_formula_is_kept_if_it_reads_as_a_statement(reading, is_kept):
    sheet = InkSheet([np.add(own, (x, 0.0)) for x in (0, 700) for own in DRAWN])
    factor, first = SYMBOL / sheet.size, sheet.line(np.arange(len(DRAWN)))
    look = Look(sheet.view(factor), factor, Found(np.array([first.box]), np.ones(1)))
    kept = short_statements(sheet, look, [first], lambda _: reading.split())
    assert [piece.box for piece in kept] == [(700, 0, 990, 157)] * is_kept


@pytest.mark.parametrize(
    ("gap", "drop", "reading", "is_apart"),
    [(2, 0, "x = 4", True), (1, 0, "x = 4", False), (2, 0, "= 4", False), (2, 300, "x = 4", False)],
)
def test_a_statement_stands_apart_after_a_wide_gap_in_the_same_row(gap, drop, reading, is_apart):
    shift = 290 + gap * InkSheet(DRAWN).size, drop
    sheet = InkSheet([*DRAWN, *(np.add(own, shift) for own in DRAWN)])
    factor, first = SYMBOL / sheet.size, np.array([[0.0, 0, 290, 157]])
    look = Look(sheet.view(factor), factor, Found(first, np.ones(1)))
    others = first + np.tile(shift, 2)
    assert has_statement_apart(sheet, look, others, lambda _: reading.split()) == is_apart


@pytest.mark.parametrize(("rule", "count"), [(r"\underline", 1), (r"\bar", 2)])
def test_two_short_lines_stay_together_if_they_read_as_a_column_sum(rule, count):
    sheet = InkSheet([np.add(own, (0.0, y)) for y in (0, 330) for own in DRAWN])
    tokens = normalise(rf"\begin{{matrix}}12\\{rule}{{+3}}\end{{matrix}}")
    assert len(layout_of(sheet, shipped_judges(), lambda _: tokens).formulas) == count


def test_a_lone_symbol_is_read(recognizer):
    read = recognizer([[(0, 0), (40, 50)], [(40, 0), (0, 50)]])
    assert (read.latex.lower(), read.passed_over) in [("x", []), (r"\times", [])]


def test_a_box_takes_its_marks_whole_and_leaves_out_a_neighbours():
    image = np.full((200, 300), 255, np.uint8)
    image[80:120, 100:104] = image[80:120, 130:134] = image[96:100, 150:186] = 0
    image[30:84, 116:119] = 0  # a descender from the line above
    sheet = PictureSheet(find_writing(image))
    (piece,) = sheet.fitted(np.array([[96.0, 78, 176, 116]]))
    assert piece.box == (100, 80, 186, 120)
    assert np.count_nonzero(piece.content.colour < 128) == 2 * 40 * 4 + 36 * 4


def test_each_stroke_goes_to_the_box_that_holds_most_of_it():
    strokes = [np.array(own, float) for own in DRAWN]
    boxes = np.array([[0.0, 0, 80, 100], [110, 0, 280, 150], [900, 900, 950, 950]])
    left, right, empty = InkSheet(strokes).fitted(boxes)
    assert (len(left.content), len(right.content), empty) == (3, 6, None)


def test_the_benchmark_counts_a_formula_once_and_forgives_final_punctuation():
    def line(tokens, left, doubt=""):
        return Line("", tokens.split(), 1, (left, 0, left + 100, 20), doubt=doubt)

    truth = [Boxed((x, 0, x + 100, 20), own) for x, own in [(0, "x+1"), (200, "y"), (400, "")]]
    lines = [line("x + 1 ,", 20), line("x + 1", 10), line("y", 240), line("z", 400)]
    counts = page_counts([*lines, line("y", 600, "unsure")], truth)
    assert (counts["found"], counts["read"], counts["labelled"]) == (2, 1, 2)
    assert (counts["unflagged_right"], counts["unflagged"]) == (1, 3)
