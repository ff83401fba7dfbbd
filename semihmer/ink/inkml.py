"""Reading InkML files, as CROHME, MathWriting and the W3C write them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from semihmer.errors import InputError
from semihmer.files import marked_encoding
from semihmer.ink.contexts import Traces, id_of, name_of
from semihmer.ink.strokes import MAX_POINTS, Strokes, checked
from semihmer.ink.traces import parse_trace

MAX_BYTES = 8 * 2**20

_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_TRUTH_TYPES = ("normalizedLabel", "truth", "label")

Element = etree._Element
Symbol = tuple[str, list[int]]  # its label, and the indices of its strokes


class NoStrokes(InputError):
    def __init__(self, message: str = "no strokes") -> None:
        super().__init__(message)


@dataclass
class Ink:
    strokes: Strokes
    truth: str | None
    symbols: list[Symbol]  # in the order that LaTeX names them
    synthetic: bool = False
    writer: str = ""


def read_inkml(content: bytes, raw: bool = False) -> Ink:
    """Raises InputError with the cause; the caller knows the file's name.

    `raw` ignores the channels' units and resolutions.
    """
    root = _parse(content)
    shown = [
        (trace, context, text)
        for trace, context in Traces(root)
        if (text := "".join(map(str, trace.itertext()))).strip(", \t\r\n")
        and not (trace.get("type") == "penUp" or context.is_highlighter)
    ]
    if not shown:
        raise NoStrokes
    if sum(text.count(",") + 1 for *_, text in shown) > MAX_POINTS:
        raise InputError(f"more than {MAX_POINTS:,} points")
    axes = {context: context.axes(raw) for context in {context for _, context, _ in shown}}
    unit = abs(axes[shown[0][1]][1][0])  # the file's own, as its first trace has it
    traces, annotations = [trace for trace, *_ in shown], _annotations(root)
    return Ink(
        strokes=checked(
            [
                parse_trace(text, columns) * (across / unit, down / unit)
                for _, context, text in shown
                for columns, (across, down) in [axes[context]]
            ]
        ),
        truth=next((annotations[kind] for kind in _TRUTH_TYPES if annotations.get(kind)), None),
        symbols=_symbols(root, {id_of(trace): index for index, trace in enumerate(traces)}),
        synthetic=annotations.get("inkCreationMethod") == "synthetic",
        writer=annotations.get("writer", ""),
    )


def written_inkml(strokes: Strokes) -> bytes:
    traces = (", ".join(f"{x:.4f} {y:.4f}" for x, y in stroke) for stroke in strokes)
    body = "".join(f"<trace>{trace}</trace>\n" for trace in traces)
    return f'<ink xmlns="http://www.w3.org/2003/InkML">\n{body}</ink>\n'.encode()


def _decode(content: bytes) -> str:
    declared = _DECLARED_ENCODING.match(content)
    encoding = marked_encoding(content) or (declared[1].decode() if declared else "utf-8")
    if not marked_encoding(content) and encoding.lower().startswith(("utf-16", "utf-32")):
        encoding = "utf-8"  # the declaration was legible as ASCII, so it is wrong
    try:
        return content.decode(encoding, errors="replace")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"unknown encoding {encoding!r}") from error


def _parse(content: bytes) -> Element:
    if len(content) > MAX_BYTES:
        raise InputError(f"larger than {MAX_BYTES // 2**20} MB")
    text = _decode(content)
    if declaration := _DECLARATION.match(text):
        text = text[declaration.end() :]
    if not text.strip():
        raise InputError("the file is empty")
    if "<!ENTITY" in text:
        raise InputError("XML entity declarations are not allowed")
    # CROHME's xml:id values are not valid names, so ids are not collected.
    parser = etree.XMLParser(resolve_entities=False, no_network=True, collect_ids=False)
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        root = _recover(text, error)
    if name_of(root) != "ink":
        raise InputError(f"not InkML: the root element is <{name_of(root)}>")
    return root


def _recover(text: str, error: Exception) -> Element:
    """A cut file is kept if the cut spared its ink, as the start of its symbol groups shows."""
    groups = text.rfind("<traceView")
    if groups > text.rfind("</trace>") > 0 and "</ink>" not in text:
        parser = etree.XMLParser(resolve_entities=False, no_network=True, collect_ids=False)
        try:
            return etree.fromstring(f"{text[: text.rfind('</trace>')]}</trace></ink>", parser)
        except etree.XMLSyntaxError:
            pass
    raise InputError(f"cut off or not well-formed XML: {error}") from error


def _annotations(element: Element) -> dict[str | None, str]:
    return {
        note.get("type"): "".join(map(str, note.itertext())).strip()
        for note in reversed(element.findall("{*}annotation"))
    }


def _symbols(root: Element, stroke_index: dict[str | None, int]) -> list[Symbol]:
    by_link: dict[str | None, Symbol] = {}
    for group in root.iter("{*}traceGroup"):
        link = group.find("{*}annotationXML")
        views = [view.get("traceDataRef", "").lstrip("#") for view in group.findall("{*}traceView")]
        strokes = sorted({stroke_index[view] for view in views if view in stroke_index})
        if link is not None and strokes:
            by_link[link.get("href", "").lstrip("#")] = (
                _annotations(group).get("truth", ""),
                strokes,
            )
    math = next(root.iter("{*}math"), None)
    if math is None:
        return []
    return [by_link.pop(link) for link in _reading_order(math) if link in by_link]


def _reading_order(element: Element) -> Iterator[str | None]:
    yield id_of(element)
    children = element.findall("*")
    if name_of(element) == "mroot":
        children.reverse()  # MathML has the index last, LaTeX first
    for child in children:
        yield from _reading_order(child)
