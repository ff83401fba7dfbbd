import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inks import handwritten, inkml

from semihmer.errors import InputError
from semihmer.ink.drawing import render
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import fingerprint, normalised, symbol_size
from semihmer.ink.symbols import link_symbols
from semihmer.settings.render import RenderSettings

POINTS = [[10, 20], [13, 19], [17, 15]]
PLAIN = "10 20, 13 19, 17 15"


def channels(names):
    return f"<traceFormat>{''.join(f'<channel name={name!r}/>' for name in names)}</traceFormat>"


@pytest.mark.parametrize(
    "content",
    [
        inkml(PLAIN).replace(b' xmlns="http://www.w3.org/2003/InkML"', b""),
        inkml("0 20 10, 1 19 13, 2 15 17", head=channels("TYX")),
        inkml(PLAIN, head=channels("XYF")),
        inkml("10 20 1, 13 19, 17 15 T,"),
        inkml("10 20,'3'-1,4-4"),
        inkml("10 20, '3 '-1, \"1 \"-3"),
        inkml("#A #14, #d #13, #11 #F"),
        inkml("+ 10 20, '3 '- 1, 4 - 4"),
        inkml(
            "10 -20, 13 -19, 17 -15", head=channels("XY").replace("'Y'", "'Y' orientation='-ve'")
        ),
        inkml(PLAIN, head='<definitions><trace xml:id="unused">0 0, 9 9</trace></definitions>'),
        inkml(PLAIN).decode().encode("utf-16"),
        inkml(PLAIN, head="<annotation>?</annotation>").replace(b"?", b"\xb7"),
        b'<?xml version="1.0" encoding="ISO-8859-1"?>' + inkml(PLAIN),
        inkml(
            PLAIN,
            truth="",
            head='<annotation type="label">y</annotation>'
            '<annotation type="normalizedLabel">x</annotation>',
        ),
    ],
)
def test_dialects_read_alike(content):
    ink = read_inkml(content)
    assert [stroke.tolist() for stroke in ink.strokes] == [POINTS]
    assert ink.truth == "x"


def source(name, order="XY", x=1, y=1, unit="cm"):
    notes = "".join(
        f'<channelProperty channel="{axis}" name="resolution" value="{value}" units="1/{unit}"/>'
        for axis, value in (("X", x), ("Y", y))
    )
    described = f"{channels(order)}<channelProperties>{notes}</channelProperties>"
    return f'<context xml:id="{name}"><inkSource>{described}</inkSource></context>'


DEFINITIONS = f"""<definitions>
{source("cm")}{source("timed", "TXY")}{source("uneven", y=2)}{source("mm", unit="mm")}
<context xml:id="heir" contextRef="#timed"/><context xml:id="loop" contextRef="#loop"/>
<brush xml:id="marker"><brushProperty name="rasterOp" value="maskPen"/></brush>
<context xml:id="marking" contextRef="#cm" brushRef="#marker"/>
<trace xml:id="kept" contextRef="#cm">1 2, 3 4</trace>
<traceGroup xml:id="mirror"><traceView traceDataRef="#mirror"/></traceGroup>
</definitions><trace contextRef="#cm">0 0, 5 5</trace>"""


@pytest.mark.parametrize(
    "body",
    [
        '<trace contextRef="#timed">7 1 2, 8 3 4</trace>',
        '<traceGroup contextRef="#heir"><traceGroup><trace>7 1 2, 8 3 4</trace>'
        "</traceGroup></traceGroup>",
        '<context contextRef="#uneven"/><trace>1 4, 3 8</trace>',
        '<trace contextRef="#mm">10 20, 30 40</trace>',
        '<traceView traceDataRef="#kept"/><traceView traceDataRef="#kept"/>',
        '<trace contextRef="#cm">1 2, 3 4</trace><trace brushRef="#marker">0 3, 9 3</trace>'
        '<trace contextRef="#marking">0 3, 9 3</trace>',
    ],
)
def test_contexts_say_what_a_traces_numbers_mean(body):
    strokes = read_inkml(f"<ink>{DEFINITIONS}{body}</ink>".encode()).strokes
    assert [stroke.round(6).tolist() for stroke in strokes] == [[[0, 0], [5, 5]], [[1, 2], [3, 4]]]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<trace contextRef="#absent">1 2</trace>', "'absent', which it lacks"),
        ('<trace contextRef="#loop">1 2</trace>', "in a loop"),
        ('<traceView traceDataRef="#mirror"/>', "nested too deeply"),
    ],
)
def test_broken_references_are_refused(body, cause):
    with pytest.raises(InputError, match=cause):
        read_inkml(f"<ink>{DEFINITIONS}{body}</ink>".encode())


@given(st.lists(st.tuples(st.integers(-999, 999), st.integers(-999, 999)), min_size=3, max_size=9))
def test_second_differences_give_back_the_points(points):
    first, second = np.diff(points, axis=0)[0], np.diff(points, 2, axis=0)
    rows = ["{} {}".format(*points[0]), "'{}'{}".format(*first), *(f'"{x}"{y}' for x, y in second)]
    assert read_inkml(inkml(",".join(rows))).strokes[0].tolist() == list(map(list, points))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (inkml(PLAIN, PLAIN)[:-25], "cut off"),
        (inkml(PLAIN, PLAIN)[:-6], "cut off"),
        (inkml("1 2, nan 4"), "NaN"),
        (inkml("1 2, 3"), "both X and Y"),
        (inkml("1 2," * 300_000), "points"),
        (inkml("1 2," * 3_000_000), "larger than"),
        (b'<!DOCTYPE ink [<!ENTITY e SYSTEM "secret.txt">]>' + inkml(truth="&e;"), "entity"),
        (b"<html/>", "not InkML"),
        (b"<ink/>", "no strokes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_ink_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read_inkml(content)


@given(st.integers(0, len(handwritten(1))))
def test_a_cut_file_gives_all_its_ink_or_an_error(length):
    whole = handwritten(1)
    try:
        ink = read_inkml(whole[:length])
    except InputError:
        assert length < whole.index(b"<traceView") + len(b"<traceView")
    else:
        assert fingerprint(ink.strokes) == fingerprint(read_inkml(whole).strokes)


def test_tokens_find_their_strokes_through_mathml():
    groups = "".join(
        f'<traceGroup><annotation type="truth">{label}</annotation>'
        f'<traceView traceDataRef="{stroke}"/><annotationXML href="{link}"/></traceGroup>'
        for label, stroke, link in [("2", 0, "a"), ("2", 1, "b"), (r"\sqrt", 2, r"\r_1")]
    )
    traces = "".join(f'<trace id="{i}">0 0, 1 {i}</trace>' for i in range(3))
    math = r'<math><mroot xml:id="\r_1"><mn xml:id="a">2</mn><mn xml:id="b">2</mn></mroot></math>'
    ink = read_inkml(f"<ink>{math}{traces}<traceGroup>{groups}</traceGroup></ink>".encode())
    links = link_symbols(r"\sqrt [ 2 ] { 2 }".split(), ink.symbols)
    assert links == [[2], [], [1], [], [], [0], []]


def test_fingerprint_ignores_placement_but_not_shape():
    strokes = read_inkml(handwritten(2)).strokes
    assert fingerprint([s * 3.7 + 100 for s in reversed(strokes)]) == fingerprint(strokes)
    assert fingerprint([s * (1, 1.1) for s in strokes]) != fingerprint(strokes)


def test_symbol_size_leaves_out_flat_strokes():
    assert symbol_size(read_inkml(inkml("0 0, 0 40", "9 0, 9 20", "20 5, 50 6")).strokes) == 30


def drawn(*traces):
    return render(normalised(read_inkml(inkml(*traces)).strokes), RenderSettings())


def test_size_is_the_same_in_any_units():
    assert drawn("0 0, 1 2").shape == drawn("0 0, 10000 20000").shape == (29 + 24, 15 + 24)


def test_a_lone_minus_stays_small_and_a_dot_visible():
    assert max(drawn("0 0, 500 1").shape) < 120
    assert (drawn("0 0, 0 10", "10 10")[:, 30:] > 200).sum() >= 12
    assert drawn("5 5").max() == 255


def test_an_oversized_formula_is_scaled_down():
    assert drawn("0 0, 0 1", "999 0, 999 1").shape[1] == RenderSettings().max_width
