"""Tokens as MathML that browsers and Word show, and that is safe to put into a page."""

import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from html import escape

from semihmer.latex.idioms import FENCE, as_read
from semihmer.latex.parser import parse_tokens
from semihmer.latex.symbol_table import character_of, is_symbol, kind_of
from semihmer.latex.tokens import FUNCTIONS, LIMITS_BELOW, MATRIX, NEXT_ROW, TEXT
from semihmer.latex.tree import Node, Row
from semihmer.latex.typesetting import circled

_TALL = frozenset({MATRIX, r"\frac", r"\binom", r"\sum", r"\prod", r"\int"})
_ACCENTS = dict(
    zip(
        r"\bar \hat \tilde \vec \breve \check \dot \ddot \dddot \acute \grave \mathring".split(),
        "¯^~→˘ˇ˙¨⋯´`˚",
        strict=True,
    )
)
_STRETCHED_OVER = {
    r"\overline": "‾",
    r"\widehat": "^",
    r"\widetilde": "~",
    r"\overrightarrow": "→",
    r"\overleftarrow": "←",
    r"\overleftrightarrow": "↔",
    r"\overbrace": "⏞",
}
_STRETCHED_UNDER = {r"\underline": "_", r"\underbrace": "⏟"}
_ARROWS = {r"\xrightarrow": "→", r"\xleftarrow": "←", r"\xlongequal": "="}
# Chromium ignores `mathvariant`, so these become Unicode's own letters. It has two names for each.
_FONTS = {
    r"\mathbb": ("DOUBLE-STRUCK", "DOUBLE-STRUCK"),
    r"\mathcal": ("SCRIPT", "SCRIPT"),
    r"\mathfrak": ("FRAKTUR", "BLACK-LETTER"),
}
# Chromium ignores `notation` too.
_ENCLOSURES = {
    r"\boxed": 'notation="box" style="border:1px solid;padding:0.15em"',
    r"\textcircled": 'notation="circle" style="border:1px solid;border-radius:50%;padding:0.15em"',
    r"\cancel": 'notation="updiagonalstrike" style="text-decoration:line-through"',
}
_IDENTIFIERS = frozenset(r"\infty \emptyset \aleph \wp \Re \Im \ell \imath \jmath".split())
_APPLIED = '<mo lspace="0em" rspace="0.167em">\N{FUNCTION APPLICATION}</mo>'


def to_mathml(tokens: Sequence[str]) -> str:
    """An unknown command is shown as text."""
    # Word takes it for an equation only with its namespace.
    attributes = 'xmlns="http://www.w3.org/1998/Math/MathML" display="block"'
    return _tag("math", _row(parse_tokens(tokens)), attributes)


def _tag(name: str, content: str, attributes: str = "") -> str:
    return f"<{name}{f' {attributes}' if attributes else ''}>{content}</{name}>"


def _row(row: Row, is_subscript: bool = False) -> str:
    return _tag("mrow", _nodes(as_read(row, _TALL, is_subscript)))


def _nodes(row: Row) -> str:
    return "".join(_scripted(node) + _APPLIED * (node.token in FUNCTIONS) for node in row)


def _scripted(node: Node) -> str:
    """Always one element, so that it can be another's base."""
    marks = "".join(sorted(node.scripts, reverse=True))
    if not marks:
        return _base(node)
    is_large = kind_of(node.token) == "large" and not node.token.endswith("int")
    if is_large or node.token in (*LIMITS_BELOW, r"\overbrace", r"\underbrace"):
        name = {"_": "munder", "^": "mover", "_^": "munderover"}[marks]
    else:
        name = {"_": "msub", "^": "msup", "_^": "msubsup"}[marks]
    return _tag(name, _base(node) + "".join(_row(node.scripts[own], own == "_") for own in marks))


def _base(node: Node) -> str:
    token = node.token
    if token == FENCE:
        opening, content, closing = node.arguments
        left, right = (_stretchy(character_of(o[0].token)) if o else "" for o in (opening, closing))
        return _tag("mrow", left + _nodes(content) + right)
    if token == MATRIX:
        lines = ("".join(_tag("mtd", _row(cell)) for cell in line) for line in node.cells)
        return _tag("mtable", "".join(_tag("mtr", line) for line in lines))
    return _command(node) if node.arguments else _symbol(token)


def _command(node: Node) -> str:
    token, inner = node.token, node.arguments[0]
    if token == TEXT:
        text = "".join(own.token for own in inner)
        return _tag("mtext", escape(text.replace(" ", "\N{NO-BREAK SPACE}")))  # or it is trimmed
    if token == r"\textcircled" and circled(inner):
        return _tag("mtext", circled(inner))
    if token in _FONTS:
        return _tag("mi", escape("".join(_styled(own.token, token) for own in inner)))
    first, *others = map(_row, node.arguments)
    index = _row(node.index) if node.index else ""
    if token == r"\frac":
        return _tag("mfrac", first + others[0])
    if token == r"\binom":
        stack = _tag("mfrac", first + others[0], 'linethickness="0"')
        return _tag("mrow", _stretchy("(") + stack + _stretchy(")"))
    if token == r"\sqrt":
        return _tag("mroot" if index else "msqrt", first + index)
    if token in (r"\overset", r"\underset"):
        return _tag("mover" if token == r"\overset" else "munder", others[0] + first)
    if token in _ARROWS:
        return _tag("munderover" if index else "mover", _stretchy(_ARROWS[token]) + index + first)
    if token in _ACCENTS:
        return _tag(
            "mover", first + _tag("mo", _ACCENTS[token], 'stretchy="false"'), 'accent="true"'
        )
    if token in _STRETCHED_OVER:
        return _tag("mover", first + _stretchy(_STRETCHED_OVER[token]), 'accent="true"')
    if token in _STRETCHED_UNDER:
        return _tag("munder", first + _stretchy(_STRETCHED_UNDER[token]), 'accentunder="true"')
    if token in _ENCLOSURES:
        return _tag("menclose", first, _ENCLOSURES[token])
    return _tag("mrow", _tag("mtext", escape(token)) + first + "".join(others))


def _symbol(token: str) -> str:
    text, kind = escape(character_of(token)), kind_of(token)
    if token in ("", NEXT_ROW):
        return _tag("mspace", "", 'linebreak="newline"' if token else "")
    if token[0].isdigit():
        return _tag("mn", text)
    if token in FUNCTIONS:
        return _tag("mi", token[1:])
    if token == r"\bmod":
        return _tag("mo", "mod")
    if not token.isascii() or (len(token) > 1 and not is_symbol(token)):
        return _tag("mtext", text)
    if kind == "letter" or token.isalpha() or token in _IDENTIFIERS:
        return _tag("mi", text, 'mathvariant="normal"' if token[1:2].isupper() else "")
    is_bracket = kind in ("opening", "closing") or token in ("|", r"\parallel", "/", r"\backslash")
    return _tag("mo", text, 'stretchy="false"' if is_bracket else "")


def _stretchy(character: str) -> str:
    return _tag("mo", escape(character), 'stretchy="true"')


def _styled(letter: str, font: str) -> str:
    name = unicodedata.name(letter[0], "").removeprefix("LATIN ").replace(" LETTER", "")
    for prefix in (f"MATHEMATICAL {_FONTS[font][0]}", _FONTS[font][1]):
        with suppress(KeyError):
            return unicodedata.lookup(f"{prefix} {name}")
    return letter
