"""An imaginary hand that writes a formula tree as InkML, with MathML and symbol groups."""

import zlib
from dataclasses import dataclass

import numpy as np
from lxml import etree

from semihmer.ink.strokes import Points, Strokes, bounds
from semihmer.ink.synthetic.formulas import Node
from semihmer.ink.synthetic.glyphs import glyph

_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_AXIS = 4  # the height of a fraction bar, in font units


@dataclass
class _Symbol:
    label: str
    strokes: Strokes
    element: etree._Element


_Box = list[_Symbol]


def _bounds(box: _Box) -> tuple[Points, Points]:
    return bounds([stroke for symbol in box for stroke in symbol.strokes])


def _moved(box: _Box, x: float, y: float, scale: float = 1) -> _Box:
    for symbol in box:
        symbol.strokes = [stroke * scale + (x, y) for stroke in symbol.strokes]
    return box


class Writer:
    """Its number fixes its slant, width, spacing and letter forms; `rng` varies each formula."""

    def __init__(self, number: int, rng: np.random.Generator) -> None:
        habits = np.random.default_rng(number)
        self._number, self._rng = number, rng
        self._slant, self._width = habits.uniform(-0.1, 0.3), habits.uniform(0.85, 1.25)
        self._gap, self._script = habits.uniform(1.8, 3.6), habits.uniform(0.58, 0.75)
        self._units = 10 ** habits.uniform(0.5, 2.5)

    def inkml(self, formula: Node) -> bytes:
        ink = etree.Element("ink", xmlns="http://www.w3.org/2003/InkML")
        _annotate(ink, "truth", f"${formula.latex()}$")
        _annotate(ink, "writer", f"synthetic-{self._number}")
        _annotate(ink, "inkCreationMethod", "synthetic")
        mathml = etree.SubElement(ink, "annotationXML", type="truth")
        math = etree.SubElement(mathml, "math", xmlns="http://www.w3.org/1998/Math/MathML")
        groups, traces = etree.Element("traceGroup"), 0
        to_page = np.array([[self._width, self._rng.normal(0, 0.02)], [self._slant, -1]])
        for number, symbol in enumerate(self._write(formula, math)):
            symbol.element.set(_XML_ID, f"s{number}")
            group = etree.SubElement(groups, "traceGroup")
            _annotate(group, "truth", symbol.label)
            etree.SubElement(group, "annotationXML", href=f"s{number}")
            for stroke in symbol.strokes:
                points = (stroke @ to_page * self._units).tolist()
                trace = etree.SubElement(ink, "trace", id=str(traces))
                trace.text = ", ".join(f"{x:.1f} {y:.1f}" for x, y in points)
                etree.SubElement(group, "traceView", traceDataRef=str(traces))
                traces += 1
        ink.append(groups)
        return etree.tostring(ink, pretty_print=True)

    def _write(self, node: Node, parent: etree._Element) -> _Box:
        element = etree.SubElement(parent, node.kind)
        parts = [self._write(child, element) for child in node.children]
        if node.kind == "mi":
            element.text = node.token
            return self._glyph(node.token, element)
        if node.kind == "mfrac":
            return self._fraction(parts, element)
        if node.kind == "msqrt":
            return self._root(parts[0], element)
        if node.kind == "mrow":
            return self._row(parts, self._gap)
        base, script = parts
        rise = _bounds(base)[1][1] - 0.5 if node.kind == "msup" else -4
        return self._row([base, _moved(script, 0, rise, self._script)], self._gap / 2)

    def _glyph(self, token: str, element: etree._Element) -> _Box:
        habit = np.random.default_rng([self._number, zlib.crc32(token.encode())])
        shape = np.eye(2) + self._rng.normal(0, 0.05, (2, 2))
        strokes: Strokes = [stroke @ shape for stroke in glyph(token, habit, 0.3)]
        return _moved([_Symbol(token, strokes, element)], 0, self._rng.normal(0, 0.4))

    def _row(self, parts: list[_Box], gap: float) -> _Box:
        row, right = [], 0.0
        for part in parts:
            low, high = _bounds(part)
            row += _moved(part, right - low[0], 0)
            right += high[0] - low[0] + gap * self._rng.uniform(0.7, 1.3)
        return row

    def _line(self, *corners: tuple[float, float]) -> Strokes:
        return [np.array(corners) + self._rng.normal(0, 0.3, (len(corners), 2))]

    def _fraction(self, parts: list[_Box], element: etree._Element) -> _Box:
        (top_low, top_high), (bottom_low, bottom_high) = map(_bounds, parts)
        half = max(top_high[0] - top_low[0], bottom_high[0] - bottom_low[0]) / 2 + 1.5
        return [
            *_moved(parts[0], -(top_low[0] + top_high[0]) / 2, _AXIS + 2.5 - top_low[1]),
            _Symbol("-", self._line((-half, _AXIS), (half, _AXIS)), element),
            *_moved(parts[1], -(bottom_low[0] + bottom_high[0]) / 2, _AXIS - 2.5 - bottom_high[1]),
        ]

    def _root(self, radicand: _Box, element: etree._Element) -> _Box:
        (left, bottom), (right, top) = _bounds(radicand)
        hook = [(left - 7, bottom + 4), (left - 4.5, bottom - 1), (left - 2, top + 2.5)]
        return [_Symbol(r"\sqrt", self._line(*hook, (right + 1, top + 2.5)), element), *radicand]


def _annotate(element: etree._Element, kind: str, text: str) -> None:
    etree.SubElement(element, "annotation", type=kind).text = text
