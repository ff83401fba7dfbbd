"""Tokens as MathML that is safe to put into a page."""

import html
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

_ATTRIBUTES = frozenset({"display", "stretchy", "mathvariant", "accent", "linethickness"})


def to_mathml(tokens: list[str]) -> str:
    """What cannot be typeset is shown as text."""
    latex = " ".join(tokens)
    try:
        return _markup(convert_to_element(latex, display="block"))
    except Exception:  # the library's errors share no base class
        return f"<math><mtext>{html.escape(latex)}</mtext></math>"


def _markup(element: Element) -> str:
    # The library's own writer unescapes its text, which would let a label become markup.
    text = html.escape(html.unescape(element.text or ""))
    attributes = "".join(f' {k}="{html.escape(v)}"' for k, v in element.items() if k in _ATTRIBUTES)
    return f"<{element.tag}{attributes}>{text}{''.join(map(_markup, element))}</{element.tag}>"
