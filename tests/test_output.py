"""The LaTeX, Markdown and MathML that other tools get."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from networks import GENERAL

from semihmer.latex.normalise import normalise, spelled_out
from semihmer.latex.tokens import ARGUMENTS, INKLESS, MATRIX, MATRIX_END
from semihmer.latex.typesetting import to_latex, to_markdown
from semihmer.reading.mathml import to_mathml
from semihmer.reading.pytorch.model import load_model

TOKENS = load_model(GENERAL).network.vocabulary.tokens
SYMBOLS = [
    own for own in TOKENS if own not in (*INKLESS, *ARGUMENTS, MATRIX, MATRIX_END, "&", "\\\\")
]
COMMANDS = [own for own in ARGUMENTS if own != r"\text"]
# From the MathML specification: how many children an element takes, if that is fixed.
CHILDREN = {
    **dict.fromkeys("mfrac mroot msub msup munder mover".split(), (2,)),
    **dict.fromkeys("msubsup munderover".split(), (3,)),
    **dict.fromkeys("mi mn mo mtext mspace".split(), (0,)),
    **dict.fromkeys("math mrow msqrt menclose mtable mtr mtd".split(), range(10**6)),
}


def grown(rows):
    def command(name, first, second):
        return name + "".join(f" {{ {own} }}" for own in [first, second][: ARGUMENTS[name]])

    def matrix(opening, lines, closing):
        body = r" \\ ".join(map(" & ".join, lines))
        return f"{opening} {MATRIX} {body} {MATRIX_END} {closing}"

    brackets = st.sampled_from(["", "(", "[", r"\{", "|", ")", "]", r"\}", r"\parallel"])
    lines = st.lists(st.lists(rows, min_size=1, max_size=3), min_size=1, max_size=3)
    pieces = st.one_of(
        rows,
        st.builds(command, st.sampled_from(COMMANDS), rows, rows),
        st.builds("{} {} {{ {} }}".format, rows, st.sampled_from("^_"), rows),
        st.builds(r"\sqrt [ {{ {} }} ] {{ {} }}".format, rows, rows),
        st.builds(matrix, brackets, lines, brackets),
    )
    return st.lists(pieces, min_size=1, max_size=3).map(" ".join)


common = st.sampled_from([*"ln12,.()[]=|x"])
rows = st.lists(st.sampled_from(SYMBOLS) | common, min_size=1, max_size=5).map(" ".join)
formulas = st.recursive(rows, grown, max_leaves=8).map(normalise)


def each_token():
    yield from (f"a {own} b" for own in SYMBOLS)
    yield from (
        own + text * ARGUMENTS[own] + " ^ 2" for own in COMMANDS for text in ("{1}", "{ab}")
    )
    yield from (r"\text { s i n g }", r"\sum _ { 1 } x", rf"{MATRIX} a & b \\ c {MATRIX_END}")


def check(tokens):
    assert spelled_out(normalise(to_latex(tokens))) == spelled_out(tokens)
    for element in etree.fromstring(to_mathml(tokens)).iter():
        name = etree.QName(element).localname
        assert len(element) in CHILDREN[name]
        assert not re.search(r"\\\S", element.text or "")
        for parent, child in (("mtable", "mtr"), ("mtr", "mtd")):
            assert name != parent or {etree.QName(own).localname for own in element} == {child}


def test_every_token_of_the_vocabulary_passes_through_both_outputs():
    formulas = [*map(normalise, each_token())]
    assert {own for tokens in formulas for own in tokens} >= set(TOKENS[2:])
    for tokens in formulas:
        check(tokens)


@given(formulas)
def test_random_formulas_keep_their_meaning_and_give_valid_mathml(tokens):
    check(tokens)


@pytest.mark.parametrize(
    "latex",
    [
        r"\alpha x+(\frac{1}{2})",
        r"A=\begin{pmatrix}1&(a\\ [b]\end{pmatrix}^{2}",
        r"f(x)=\begin{cases}1&x<0\\ 2\end{cases},x\in[0,1)",
        r"\left\{\begin{matrix}1&2&3\end{matrix}\right.",
        r"\left.\begin{matrix}a\\ b\end{matrix}\right\}\Rightarrow c",
        r"\sqrt[3]{\begin{vmatrix}1\\ 2\end{vmatrix}}",
        r"\left(2\begin{bmatrix}1\\ 2\end{bmatrix}\right)",
        r"\sum_{k=1}^{n}\lim_{x\rightarrow0}\int_{0}^{1}k",
        r"3{,}83+0{,}3=x_{1,2}",
        r"(1{,}5;2{,}5)",
        r"f(2,3)\in\{1,2,3\}",
        r"i=0,1,\cdots,m",
        r"\begin{aligned}y&=(x+2)^{2}\\ &=x^{2}+4x+4\end{aligned}",
        r"\begin{gathered}{}[0,1]\\ x=2\end{gathered}",
        r"x=3\text{ if }y=7",
        r"a<b\text{ and }0<c",
        r"\begin{cases}1&\text{for }x<0\\ 2&\text{otherwise}\end{cases}",
        r"x=aifb",
        r"F=for=2",
        r"3\overline{)381}",
        r"\text{①}+\text{¶}\text{⧁}2",
    ],
)
def test_latex_is_what_a_person_would_type(latex):
    assert to_latex(normalise(latex)) == latex


@pytest.mark.parametrize(
    ("letters", "latex"),
    [
        ("y = l n ( x )", r"y=\ln(x)"),
        ("x l n x", r"x\ln x"),
        ("l n ^ { 2 } 3", r"\ln^{2}3"),
        (r"m a x _ { i } \pi", r"\max_{i}\pi"),
        ("l n = 2", "ln=2"),
        ("l n _ { 1 } x", "ln_{1}x"),
        ("m l g ( h )", "mlg(h)"),
    ],
)
def test_letters_become_a_function_only_before_an_argument(letters, latex):
    assert to_latex(letters.split()) == latex


def test_a_column_sum_is_flush_right_with_its_rule():
    tokens = normalise(r"\begin{matrix}565\\ \underline{+51}\\ 616\end{matrix}")
    assert to_latex(tokens) == r"\begin{array}{r}565\\ +51\\ \hline616\end{array}"
    assert "hline" not in to_latex(["x" if own == "6" else own for own in tokens])


@pytest.mark.parametrize(
    "lines",
    [
        r"565\\ \underline{+51}\\ 616",
        r"1.5\\ \underline{\times2}",
        r"7\\ 8\\ \underline{9}\\ 24",
    ],
)
def test_a_column_sum_pasted_as_a_label_keeps_its_rule(lines):
    tokens = normalise(rf"\begin{{matrix}}{lines}\end{{matrix}}")
    assert r"\underline" in tokens
    assert normalise(to_latex(tokens)) == tokens


@pytest.mark.parametrize(
    "table", [r"1&2\\ \hline 3&4", r"p\\ \hline q", r"\hline 1\\ \hline 2\\ \hline"]
)
def test_the_rules_of_a_table_are_no_part_of_its_label(table):
    ruled = rf"\begin{{array}}{{cc}}{table}\end{{array}}"
    assert normalise(ruled) == normalise(ruled.replace(r"\hline", ""))


def test_markdown_has_a_formula_for_each_line_or_derivation():
    text = to_markdown([line.split() for line in ("a", "b", "= c", "")])
    assert text == "$$\na\n$$\n\n$$\n\\begin{aligned}&b\\\\ &=c\\end{aligned}\n$$\n"


def test_mathml_has_whole_numbers_and_letters_that_every_browser_shows():
    assert "<mn>3.83</mn><mo>+</mo><mn>0,5</mn>" in to_mathml([*"3.83+0,5"])
    assert "<msup><mn>12</mn>" in to_mathml(normalise("12^34"))
    assert "<mi>ℝ</mi><mi>𝔸</mi><mi>ℒ</mi>" in to_mathml(normalise(r"\R\mathbb A\mathcal L"))  # noqa: RUF001


def test_a_runaway_reading_is_still_written():
    tokens = [r"\sqrt", "{", "x"] * 60 + ["}"] * 60
    assert to_latex(tokens).count("x") == to_mathml(tokens).count("<mi>x</mi>") == 60
