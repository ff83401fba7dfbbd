import pytest
from formulas import PIECES, loose_latex, state_after
from hypothesis import given, settings
from hypothesis import strategies as st

from semihmer.errors import InputError
from semihmer.latex.normalise import normalise
from semihmer.latex.tokens import END
from semihmer.latex.vocabulary import Vocabulary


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


@pytest.mark.parametrize(
    ("spellings", "tokens"),
    [
        ([r"\boxed{12}", r"\fbox{12}"], r"\boxed { 1 2 }"),
        ([r"\mystery{12}{a}x"], r"\mystery { 1 2 } { a } x"),
        ([r"\alpha{12}", "\N{GREEK SMALL LETTER ALPHA}12"], r"\alpha 1 2"),
        ([r"{1 \over 2}", r"\cfrac12", "½"], r"\frac { 1 } { 2 }"),
        ([r"{n \choose k}", r"\dbinom nk"], r"\binom { n } { k }"),
        ([r"\text{using } cost"], r"\text { u s i n g } \cos t"),
        ([r"\operatorname* { l i m } _ n", r"\text{lim}_n"], r"\lim \limits _ { n }"),
        ([r"\operatorname{ln}", r"{\rm ln}", r"\ln"], r"\ln"),
        ([r"\mathrm{arcsin} x", "arcsin x"], r"\arcsin x"),
        ([r"a\hspace*{1 mm}b\nonumber", r"a\kern-2pt\phantom{x}\boldsymbol{b}"], "a b"),
        (["x²³≤π", r"x\sp{23}\leqslant\pi"], r"x ^ { 2 3 } \leq \pi"),
        ([r"\overline{x}\bar{xy}"], r"\bar { x } \overline { x y }"),
        ([r"\R^2", "\N{DOUBLE-STRUCK CAPITAL R}²", r"{\Bbb R^2}"], r"\mathbb { R } ^ { 2 }"),
        ([r"{\cal LM}", r"\mathscr{LM}"], r"\mathcal { L } \mathcal { M }"),
        ([r"\not=", r"\ne", "≠"], r"\neq"),
        (["c^5^5", "{c^5}^5", "c^5{}^5"], "c ^ { 5 } { } ^ { 5 }"),
        (["5%", r"5\%"], r"5 \%"),
        (
            [
                r"\begin{pmatrix}a&b\\c&d\end{pmatrix}",
                r"\left(\begin {array} { c c } {a}&{b}\\[2pt]{c}&{d}\\ \end {array}\right)",
            ],
            r"( \begin{matrix} a & b \\ c & d \end{matrix} )",
        ),
        (
            [
                r"\begin{cases}x=1\\y\end{cases}",
                r"\left\{\begin{aligned}x&=1\\y\end{aligned}\right.",
            ],
            r"\{ \begin{matrix} x = 1 \\ y \end{matrix}",
        ),
    ],
)
def test_other_peoples_latex_keeps_its_meaning_in_one_form(spellings, tokens):
    assert [" ".join(normalise(raw)) for raw in spellings] == [tokens] * len(spellings)


WILD = [
    *PIECES,
    *r"s i n l [ ] = \in \not \overline \text \mathbb \cal \rm \over \atop \\ & ² \hspace".split(),
    *r"\begin{pmatrix} \end{pmatrix} \begin{array} \begin{aligned} \substack \pmod \sin".split(),
]
wild_latex = st.lists(st.sampled_from(WILD), max_size=14).map(" ".join)


@settings(max_examples=1500)
@given(
    wild_latex | wild_latex.map(lambda raw: raw.replace("n", r"\mystery ")) | st.text(max_size=20)
)
def test_normalising_twice_changes_nothing(raw):
    tokens = normalise(raw)
    assert normalise(" ".join(tokens)) == tokens


@settings(max_examples=500)
@given(wild_latex)
def test_the_search_can_write_every_canonical_form(raw):
    assert state_after([*normalise(raw), END]) is not None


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
    "text",
    [
        *["}", "x ^ 2", r"\frac { a } b", r"\sqrt [ 3 ] x", f"{{ x {END}", r"\sqrt [ }"],
        *["c ^ { 5 } ^", "c _ { 1 } ^ { 5 } _", r"x \limits", r"\text { a ^", "a & b"],
        *[r"\end{matrix}", r"\begin{matrix} { a &", r"\begin{matrix}" + " a &" * 10],
    ],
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
