"""Tokens with a role of their own."""

END = "<end>"
START = "<start>"
# Model files rely on this set, so later layout tokens, such as a matrix's, count as inked.
INKLESS = frozenset({END, START, "{", "}", "^", "_", r"\limits"})

MATRIX, MATRIX_END, NEXT_CELL, NEXT_ROW = r"\begin{matrix}", r"\end{matrix}", "&", "\\\\"
TEXT = r"\text"

TAKES_LIMITS = frozenset({r"\sum", r"\lim", r"\int"})
LIMITS_BELOW = frozenset(r"\lim \min \max \inf \sup \liminf \limsup".split())
FONTS = frozenset({r"\mathbb", r"\mathcal", r"\mathfrak"})
# An accent over one symbol, and the same accent over several.
WIDE_ACCENTS = {
    r"\bar": r"\overline",
    r"\hat": r"\widehat",
    r"\tilde": r"\widetilde",
    r"\vec": r"\overrightarrow",
}
FUNCTIONS = frozenset(
    r"\sin \cos \tan \cot \sec \csc \arcsin \arccos \arctan \sinh \cosh \tanh \coth \log \ln \lg"
    r" \exp \lim \liminf \limsup \min \max \inf \sup \det \dim \ker \deg \gcd \arg \hom".split()
)

# Commands and the number of braced arguments that follow them.
ARGUMENTS = {
    **dict.fromkeys([r"\frac", r"\binom", r"\overset", r"\underset", r"\stackrel"], 2),
    **dict.fromkeys([TEXT, *FONTS, *WIDE_ACCENTS, *WIDE_ACCENTS.values()], 1),
    **dict.fromkeys(
        r"\sqrt \breve \check \ddot \dddot \dot \acute \grave \mathring \underline \overleftarrow"
        r" \overleftrightarrow \overbrace \underbrace \boxed \cancel \textcircled \xrightarrow"
        r" \xleftarrow \xlongequal".split(),
        1,
    ),
}
# Those that may have an argument in square brackets first.
TAKES_INDEX = frozenset({r"\sqrt", r"\xrightarrow", r"\xleftarrow", r"\xlongequal"})
