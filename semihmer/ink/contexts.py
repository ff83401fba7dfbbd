"""InkML's contexts: what a trace's numbers mean, and which brush drew it (W3C InkML, section 4)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from lxml import etree

from semihmer.errors import InputError

Element = etree._Element

_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_MILLIMETRES = {
    "m": 1000,
    "cm": 10,
    "mm": 1,
    "himetric": 0.01,
    "in": 25.4,
    "pt": 25.4 / 72,
    "pc": 25.4 / 6,
}
_MAX_REFERENCES = 30  # deep; more is a loop
_MAX_VISITS = 400_000  # views of views could otherwise multiply without end


def name_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def id_of(element: Element) -> str | None:
    return element.get(_XML_ID) or element.get("id")


@dataclass(frozen=True)
class Context:
    trace_format: Element | None = None
    source: Element | None = None
    is_highlighter: bool = False

    def axes(self, raw: bool = False) -> tuple[tuple[int, int], tuple[float, float]]:
        """The columns of X and Y, and the factors that make them comparable, with y downwards."""
        channels = [] if self.trace_format is None else self.trace_format.findall("{*}channel")
        if not channels:
            return (0, 1), (1, 1)
        names = [channel.get("name", "").upper() for channel in channels]
        if "X" not in names or "Y" not in names:
            raise InputError(f"the channels {' '.join(names)} lack X or Y")
        x, y = names.index("X"), names.index("Y")
        return (x, y), (self._factor(channels[x], raw), self._factor(channels[y], raw))

    def _factor(self, channel: Element, raw: bool) -> float:
        sign = -1 if channel.get("orientation") == "-ve" else 1
        if raw:
            return sign
        for note in () if self.source is None else self.source.iter("{*}channelProperty"):
            if (note.get("channel"), note.get("name")) == (channel.get("name"), "resolution"):
                unit = _MILLIMETRES.get(note.get("units", "").removeprefix("1/"), 1)
                try:
                    resolution = float(note.get("value", ""))
                except ValueError as error:
                    raise InputError(
                        f"the resolution {note.get('value')!r} is no number"
                    ) from error
                if np.isfinite(resolution) and resolution > 0:  # Office writes 0 for unknown
                    return sign * unit / resolution
        return sign * _MILLIMETRES.get(channel.get("units", ""), 1)


class Traces:
    """The traces that a document shows, each with its context."""

    def __init__(self, root: Element) -> None:
        self._root, self._visits = root, 0
        self._by_id = {name: e for e in root.iter("{*}*") if (name := id_of(e))}
        self._contexts: dict[tuple[Element, Context], Context] = {}
        # Some writers describe their one format anywhere, and never refer to it.
        formats, sources = (list(root.iter(f"{{*}}{tag}")) for tag in ("traceFormat", "inkSource"))
        self._default = Context(
            formats[0] if len(formats) == 1 else None, sources[0] if len(sources) == 1 else None
        )

    def __iter__(self) -> Iterator[tuple[Element, Context]]:
        return iter(dict(self._within(self._root, self._default, 0)).items())

    def _within(
        self, parent: Element, context: Context, depth: int
    ) -> Iterator[tuple[Element, Context]]:
        for child in parent.iterchildren("{*}*"):
            name = name_of(child)
            if name == "context":  # it holds from here on
                context = self._context(child, context, 0)
            elif name == "traceFormat":
                context = replace(context, trace_format=child)
            elif name not in ("definitions", "annotation", "annotationXML"):
                yield from self._shown(child, context, depth)

    def _shown(
        self, element: Element, context: Context, depth: int
    ) -> Iterator[tuple[Element, Context]]:
        self._visits += 1
        if depth > _MAX_REFERENCES or self._visits > _MAX_VISITS:
            raise InputError("its trace groups and views are nested too deeply")
        if (own := self._referred(element, "context")) is not None:
            context = self._context(own, self._default, 0)
        if (brush := self._referred(element, "brush")) is not None:
            context = replace(context, is_highlighter=self._is_highlighter(brush, 0))
        if name_of(element) == "trace":
            yield element, context
        elif name_of(element) != "traceView":
            yield from self._within(element, context, depth + 1)
        # A view of what stands in the document anyway only groups it.
        elif (viewed := self._referred(element, "traceData")) is not None and any(
            True for _ in viewed.iterancestors("{*}definitions")
        ):
            yield from self._shown(viewed, context, depth + 1)

    def _context(self, element: Element, base: Context, depth: int) -> Context:
        if depth > _MAX_REFERENCES:
            raise InputError("its contexts refer to each other in a loop")
        if known := self._contexts.get((element, base)):
            return known
        context = base
        if (parent := self._referred(element, "context")) is not None:
            context = self._context(parent, self._default, depth + 1)
        if (source := self._part(element, "inkSource")) is not None:
            context = replace(context, source=source, trace_format=source.find("{*}traceFormat"))
        if (trace_format := self._part(element, "traceFormat")) is not None:
            context = replace(context, trace_format=trace_format)
        if (brush := self._part(element, "brush")) is not None:
            context = replace(context, is_highlighter=self._is_highlighter(brush, 0))
        self._contexts[element, base] = context
        return context

    def _is_highlighter(self, brush: Element, depth: int) -> bool:
        values = {p.get("name"): p.get("value", "") for p in brush.iter("{*}brushProperty")}
        if "rasterOp" in values or "transparency" in values:
            is_clear = (
                values.get("transparency", "").isdigit() and int(values["transparency"]) >= 100
            )
            return values.get("rasterOp") == "maskPen" or (
                is_clear and values.get("tip") == "rectangle"
            )
        parent = self._referred(brush, "brush")
        return (
            parent is not None
            and depth < _MAX_REFERENCES
            and self._is_highlighter(parent, depth + 1)
        )

    def _part(self, element: Element, kind: str) -> Element | None:
        own = element.find(f"{{*}}{kind}")
        return self._referred(element, kind) if own is None else own

    def _referred(self, element: Element, kind: str) -> Element | None:
        reference = element.get(f"{kind}Ref", "").lstrip("#")
        if reference.startswith("Default") and reference not in self._by_id:
            return etree.Element(kind)
        if reference and reference not in self._by_id and kind in ("context", "traceFormat"):
            raise InputError(f"it refers to the {kind} {reference!r}, which it lacks")
        return self._by_id.get(reference)
