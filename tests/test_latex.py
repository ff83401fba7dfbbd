import pytest
from hypothesis import given
from hypothesis import strategies as st

from semihmer.errors import InputError
from semihmer.latex.captions import read_captions, write_captions
from semihmer.latex.grammar import Prefix
from semihmer.latex.normalise import normalise
from semihmer.latex.tokens import END
from semihmer.latex.vocabulary import Vocabulary

PIECES = r"x 1 + { } ^ _ ' \frac \sqrt \sum \left ( $ \hat \lt".split()
loose_latex = st.lists(st.sampled_from(PIECES), max_size=20).map(" ".join)


def state_after(tokens):
    state = Prefix()
    for token in tokens:
        state = state.after(token)
        if state is None:
            break
    return state


@pytest.mark.parametrize(
    ("raw", "tokens"),
    [
        (r"$y^3_k+\frac14$", r"y _ { k } ^ { 3 } + \frac { 1 } { 4 }"),
        (r"\left( \mbox { j } \Bigg)\right.", "( j )"),
        (r"a \ltN \to b\,\lt c", r"a < N \rightarrow b < c"),
        (r"a \ltimes b", r"a \ltimes b"),
        ("l o g_2 f'", r"\log _ { 2 } f \prime"),
        (r"\sum^n_{i} \int x", r"\sum \limits _ { i } ^ { n } \int x"),
        (r"\lim\limits_x", r"\lim \limits _ { x }"),
        (r"{{(a)}^2}}", "( a ) ^ { 2 }"),
        (r"x^{2", "x ^ { 2 }"),
        (r"\sqrt[3]2 \sqrt {x} ABOVE {n}", r"\sqrt [ 3 ] { 2 } \sqrt [ n ] { x }"),
        (r"x^\frac12 \{a\}", r"x ^ { \frac { 1 } { 2 } } \{ a \}"),
    ],
)
def test_loose_truth_becomes_canonical(raw, tokens):
    assert normalise(raw) == tokens.split()


@given(loose_latex)
def test_canonical_tokens_are_well_formed_and_keep_every_symbol(raw):
    tokens = normalise(raw)
    assert state_after([*tokens, END]) is not None
    assert [tokens.count(s) for s in "x1+("] == [raw.split().count(s) for s in "x1+("]


@given(st.text(max_size=40))
def test_any_text_gives_tokens_without_spaces(raw):
    assert all(token.split() == [token] for token in normalise(raw))


@pytest.mark.parametrize("raw", ["{" * 500, r"\sqrt" * 500, "x" * 5000])
def test_absurd_truth_is_refused(raw):
    with pytest.raises(InputError, match="the truth is"):
        normalise(raw)


@pytest.mark.parametrize(
    "text", ["}", "x ^ 2", r"\frac { a } b", r"\sqrt [ 3 ] x", f"{{ x {END}", r"\sqrt [ }"]
)
def test_grammar_refuses(text):
    assert state_after(text.split()) is None


def test_completion_closes_what_is_open():
    assert state_after(r"\frac { \sqrt [ 3".split()).completion() == "] { } } { }".split()


def test_vocabulary_follows_its_tokens():
    vocabulary = Vocabulary([r"\subset", "{", "a"])
    assert vocabulary.encode(["a", r"\subset"]) == [4, 2, 0]
    assert vocabulary.decode([4, 2, 0, 4]) == ["a", r"\subset"]
    assert vocabulary.inked == [False, False, True, False, True]
    assert vocabulary.unknown(["a", "b"]) == ["b"]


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
