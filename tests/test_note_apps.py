"""Strokes from Xournal++, Excalidraw and SVG."""

import gzip
import json
import math
from contextlib import suppress
from itertools import pairwise

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inks import DRAWN, DRAWN_TOKENS, zipped
from pictures import CLEAN

from semihmer import InputError
from semihmer.documents.pages import pages_of


def stroke(points, tool="pen", width=1):
    numbers = " ".join(f"{x} {y}" for x, y in points)
    return f'<stroke tool="{tool}" width="{width} 0.4">{numbers}</stroke>'


def xournal(*pages):
    body = "".join(f"<page><layer>{''.join(own)}</layer></page>" for own in pages)
    return f'<?xml version="1.0"?>\n<xournal>{body}</xournal>'.encode()


def freedraw(points, **more):
    x, y = points[0]
    return {
        "type": "freedraw",
        "x": x,
        "y": y,
        "points": [(a - x, b - y) for a, b in points],
        **more,
    }


def excalidraw(*elements):
    return json.dumps({"type": "excalidraw", "elements": elements}).encode()


def path(points, paint='stroke="black" fill="none"', end=""):
    return f'<path {paint} d="M{" L".join(f"{x} {y}" for x, y in points)}{end}"/>'


def svg(*elements):
    root = '<svg xmlns="http://www.w3.org/2000/svg" width="1000" height="1000">'
    return f"<!-- <ink> -->{root}{''.join(elements)}</svg>".encode()


WRITERS = {
    "xopp": lambda ink: gzip.compress(xournal(map(stroke, ink))),
    "plain xopp": lambda ink: xournal(map(stroke, ink)),
    "zipped xopp": lambda ink: zipped({"content.xml": xournal(map(stroke, ink))}),
    "excalidraw": lambda ink: excalidraw(*map(freedraw, ink)),
    "svg": lambda ink: svg(*map(path, ink)),
}
points = st.tuples(st.integers(-99, 99), st.integers(0, 99))
inks = st.lists(st.lists(points, min_size=3, max_size=5), min_size=1, max_size=3)


def read(content):
    return [
        [[*map(tuple, own.round(3))] for own in page] if isinstance(page, list) else str(page)
        for page in pages_of(content)
    ]


@given(st.sampled_from([*WRITERS.values()]), inks, st.integers(0), st.binary(max_size=2))
def test_strokes_read_back_and_damage_is_an_input_error(write, ink, place, junk):
    content = write(ink)
    assert read(content) == [ink]
    place %= len(content)
    with suppress(InputError):
        read(content[:place] + junk + content[place + 1 :])


def test_xournal_keeps_its_page_numbers_and_leaves_out_highlighter_and_whiteout(recognizer):
    line, blot = [(x, 0) for x in range(0, 50, 10)], stroke([(20, -5), (20, 5)], "eraser", 4)
    marked = [stroke(line), blot, stroke(line, "highlighter"), stroke([(20, 0)]), "<text>a</text>"]
    assert read(xournal([], marked)) == [
        [],
        [line[:2], line[3:], [(20, 0)]],
        "only its ink is read, not its 1 typed text",
    ]
    (only,) = recognizer(xournal([], [], map(stroke, DRAWN))).lines
    assert (only.page, only.tokens) == (3, DRAWN_TOKENS)


def test_excalidraw_turns_its_elements_and_leaves_out_deleted_ones():
    turned = freedraw([(0, 0), (10, 0)], angle=math.pi / 2)
    hidden = [freedraw([(1, 1)], isDeleted=True), freedraw([(1, 1)], opacity=30)]
    strokes, note = read(excalidraw(turned, *hidden, {"type": "text"}))
    assert (strokes, "1 other element" in note) == ([[(5, -5), (5, 5)]], True)


def test_svg_follows_transforms_and_curves_and_leaves_out_paper_and_highlighter():
    paper = ['<rect width="1000" height="1000"/>', *(path([(0, y), (1000, y)]) for y in (1, 2, 3))]
    marker = path([(0, 0), (9, 9)], 'stroke="yellow" stroke-opacity="0.4"')
    curve = '<g transform="translate(10 20) scale(2)"><path stroke="red" d="m0 0 q4 8 8 0"/></g>'
    strokes, note = read(svg(*paper, marker, curve, '<g id="a"><use href="#a"/></g>'))
    assert strokes == [[(10, 20), (14, 26), (18, 28), (22, 26), (26, 20)]]
    assert "typed text" in note


def test_an_svg_stroke_that_is_written_segment_by_segment_is_one():
    assert read(svg(*(path(pair) for own in DRAWN for pair in pairwise(own)))) == [DRAWN]


def test_svg_with_filled_outlines_of_strokes_is_read(recognizer):
    contours = cv2.findContours(np.uint8(CLEAN > 127), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    outlines = [path(own[:, 0], 'fill="#1e1e1e"', "Z") for own in contours]
    assert recognizer(svg(*outlines)).tokens == DRAWN_TOKENS


def test_a_file_that_unpacks_to_too_much_is_refused():
    with pytest.raises(InputError, match="larger than"):
        read(gzip.compress(b"<xournal>" + b" " * 2**26, 1))
