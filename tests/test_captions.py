import pytest
from formulas import loose_latex
from hypothesis import given
from hypothesis import strategies as st

from semihmer.errors import InputError
from semihmer.latex.captions import CaptionIds, parse_captions, read_captions, write_captions

CLEAN = "a.v2\tx ^ { 2 }\nb\t\\pi\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\n\n \n").encode(),
        CLEAN.replace("\t", "   ").encode(),
        CLEAN.replace("\t", " ").replace("\n", "\t\n").encode(),
        CLEAN.replace("\t", ".JPG\t").encode(),
        b'"a.v2"\t"x ^ { 2 }"\n"b"\t"\\pi"',
        b"My labels, spring term\n" + CLEAN.encode(),
        b"file_name,text\na.v2.png,x ^ { 2 }\n.\\b.png,\\pi\n,\n",
        b'Labels;;\n\nFormula;Writer;Image\n"x ^ { 2 }";7;a.v2\n\\pi;;b',
        b"id\tlatex\tscore\na.v2\tx ^ { 2 }\t0.9\nb\t\\pi\t1",
        b"a.v2.png,x ^ { 2 }\nb.png,\\pi",
        b'{"file_name": "a.v2.png", "text": "x ^ { 2 }"}\n\n{"n": 1, "latex": "\\\\pi", "id": "b"}',
        b'[\n {"path": "a.v2", "tokens": ["x ^", "{ 2 }"]},\n {"id": "b", "label": "\\\\pi"}]',
    ],
)
def test_captions_read_alike_however_saved(tmp_path, content):
    (tmp_path / "c.txt").write_bytes(content)
    assert read_captions(tmp_path / "c.txt") == {"a.v2": ["x", "^", "{", "2", "}"], "b": ["\\pi"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a\tx\na\ty", "line 2: id 'a'"),
        (b"a\tx\t0.9", "line 1: more than two columns"),
        (b"id,latex\na,f(x,y)", "line 2: more columns than the header"),
        (b'{"id": "a", "text": "x"}\n{"id": "b"}', "line 2: needs keys"),
        (b'{"id": "a", "text": "\\frac12"}', "line 1: a backslash in JSON"),
        (b"a,x + 1", "looks like CSV"),
        (b"a\tx\n\xe9\ty", "line 2: not UTF"),
    ],
)
def test_ambiguous_captions_are_refused(tmp_path, content, message):
    (tmp_path / "c.txt").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_captions(tmp_path / "c.txt")


@given(
    st.dictionaries(
        st.from_regex(r"[ab][ab ,.#]{0,4}[ab]", fullmatch=True), loose_latex.map(str.split)
    )
)
def test_written_captions_read_back(tmp_path_factory, captions):
    path = tmp_path_factory.getbasetemp() / "captions.txt"
    write_captions(path, captions)
    assert read_captions(path) == captions


def test_ids_match_whichever_side_names_more_folders():
    ids = CaptionIds(["images/a", "b", "x/c", "y/c"])
    files = ["a.png", "deep/down/b.jpg", "c", "scans/y/c.png", "other/img/d"]
    assert ids.assign(files) == {
        "a.png": "images/a",
        "deep/down/b.jpg": "b",
        "scans/y/c.png": "y/c",
    }
    assert ids.assign(["old/a", "new/images/a"]) == {"new/images/a": "images/a"}


@pytest.mark.parametrize("body", ["a\tx + 1", "id,latex\na,x + 1", '{"id": "a", "text": "x + 1"}'])
def test_fences_and_comments_are_no_captions(body):
    text = f"```text\n# Exported today\n// by hand\n{body}\n```\n"
    assert parse_captions(text, "labels") == {"a": ["x", "+", "1"]}
