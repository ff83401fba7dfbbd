"""Tokens with a role of their own."""

END = "<end>"
START = "<start>"
INKLESS = frozenset({END, START, "{", "}", "^", "_", r"\limits"})

# Commands and the number of braced arguments that follow them.
ARGUMENTS = {
    **dict.fromkeys([r"\frac", r"\binom", r"\overset", r"\underset", r"\stackrel"], 2),
    **dict.fromkeys(
        r"\sqrt \bar \breve \check \ddot \dot \hat \tilde \vec \overline \underline \widehat"
        r" \widetilde \overrightarrow \overbrace \underbrace \mathbb \mathcal \mathfrak".split(),
        1,
    ),
}
