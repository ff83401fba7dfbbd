"""The paths of an SVG drawing, as strokes. A filled outline of a stroke is followed like one."""

import io
from collections.abc import Iterator

import numpy as np
import svgelements
from lxml import etree

from semihmer.documents.ink_pages import parsed_xml, with_note
from semihmer.errors import InputError
from semihmer.ink.inkml import MAX_BYTES
from semihmer.ink.strokes import Points, Strokes

_ALONG_A_CURVE = (0.25, 0.5, 0.75, 1)
_FAINT = 0.55  # in opacity; a stroke under it is a highlighter's
# Glyphs of typed text come through `use`, which could also multiply a file without end.
_NOT_INK = "use text image foreignObject symbol mask marker pattern clipPath metadata".split()


def pages(content: bytes) -> list[Strokes | InputError]:
    if len(content) > MAX_BYTES:
        raise InputError(f"larger than {MAX_BYTES // 2**20} MB")
    root = parsed_xml(content)
    unread = {
        "picture": len([*root.iter("{*}image")]),
        "typed text": len([*root.iter("{*}text", "{*}use", "{*}foreignObject")]),
    }
    etree.strip_elements(root, *(f"{{*}}{name}" for name in _NOT_INK))
    try:
        drawing = svgelements.SVG.parse(io.BytesIO(etree.tostring(root)), on_error="raise")
        shapes = [own for own in drawing.elements() if _is_ink(own)]
        strokes = [stroke for shape in shapes for stroke in _strokes(shape)]
        sheet = np.array([drawing.width, drawing.height], float)
    except Exception as error:  # the library's errors share no base class
        raise InputError(f"the SVG is damaged: {error!r}") from error
    return with_note([_joined(_without_paper(strokes, sheet))], unread)


def _without_paper(strokes: Strokes, sheet: Points) -> Strokes:
    """Frames and ruling span the sheet. One or two such lines may be bars in a tight crop."""
    spans = [len(own) <= 5 and (np.ptp(own, axis=0) > 0.95 * sheet).any() for own in strokes]
    is_ruled = sum(spans) > 2
    pairs = zip(strokes, spans, strict=True)
    return [own for own, span in pairs if not (span and (is_ruled or len(own) > 2))] or strokes


def _joined(strokes: Strokes) -> Strokes:
    """Xournal++ writes a stroke whose width varies as one path for each of its segments."""
    chains: list[Strokes] = []
    for own in strokes:
        if chains and len(own) == 2 and (own[0] == chains[-1][-1][-1]).all():
            chains[-1].append(own[1:])
        else:
            chains.append([own])
    return [np.concatenate(chain) for chain in chains]


def _is_ink(element: svgelements.SVGElement) -> bool:
    if not isinstance(element, svgelements.Shape) or isinstance(element, svgelements.Rect):
        return False
    paints = [
        own for own in (element.stroke, element.fill) if own is not None and own.value is not None
    ]
    if not paints or element.values.get("visibility") == "hidden":
        return False
    return bool(paints[0].opacity * float(element.values.get("opacity", 1)) > _FAINT)


def _strokes(shape: svgelements.Shape) -> Iterator[Points]:
    points: list[svgelements.Point] = []
    for segment in [*abs(svgelements.Path(shape)), svgelements.Move()]:
        if isinstance(segment, svgelements.Move):
            if len(points) > 1:
                yield np.array([(point.x, point.y) for point in points], float)
            points = [segment.end]
        elif isinstance(segment, svgelements.Linear):
            points.append(segment.end)
        else:
            points += map(segment.point, _ALONG_A_CURVE)
