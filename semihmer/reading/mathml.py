"""Tokens as MathML that is safe to put into a page."""

import html
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from semihmer.latex.tokens import MATRIX
from semihmer.latex.typesetting import stretched

_ATTRIBUTES = frozenset(
    "display stretchy fence form mathvariant accent linethickness notation minsize maxsize".split()
)
_TALL = frozenset({MATRIX, r"\frac", r"\binom", r"\sum", r"\prod", r"\int"})


def to_mathml(tokens: list[str]) -> str:
    """What cannot be typeset is shown as text."""
    latex = " ".join(stretched(tokens, _TALL))
    try:
        markup = _markup(convert_to_element(latex, display="block"))
    except Exception:  # the library's errors share no base class
        markup = f"<math><mtext>{html.escape(latex)}</mtext></math>"
    # Word takes it for an equation only with its namespace.
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML"{markup.removeprefix("<math")}'


def _markup(element: Element) -> str:
    # The library's own writer unescapes its text, which would let a label become markup.
    text = html.escape(html.unescape(element.text or ""))
    attributes = "".join(f' {k}="{html.escape(v)}"' for k, v in element.items() if k in _ATTRIBUTES)
    return f"<{element.tag}{attributes}>{text}{''.join(map(_markup, element))}</{element.tag}>"
