"""The pen strokes of Xournal++ and Xournal, page by page."""

import cv2
import numpy as np
from lxml import etree

from semihmer.documents.ink_pages import parsed_xml, with_note
from semihmer.errors import InputError
from semihmer.ink.strokes import Points, Strokes, bounds, checked

_CELLS = 2000  # along the longer side of the map of what is whited out


def pages(content: bytes) -> list[Strokes | InputError]:
    root = parsed_xml(content)
    try:
        found = [_strokes(page) for page in root.iter("page")]
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError, cv2.error) as error:
        raise InputError(f"a Xournal stroke is damaged: {error}") from error
    backgrounds = [own for own in root.iter("background") if own.get("type") in ("pdf", "pixmap")]
    unread = {
        "picture": len([*root.iter("image"), *backgrounds]),
        "typed text": len([*root.iter("text", "teximage")]),
    }
    return with_note(found, unread)


def _strokes(page: etree._Element) -> Strokes:
    drawn = [
        (own, np.array(numbers, float).reshape(-1, 2))
        for own in page.iter("stroke")
        if own.get("tool") != "highlighter" and (numbers := (own.text or "").split())
    ]
    if all(own.get("tool") != "eraser" for own, _ in drawn):
        return [points for _, points in drawn]
    # The whiteout eraser is a stroke too, which hides what was drawn before it.
    low, high = bounds(checked([points for _, points in drawn]))
    scale, kept = _CELLS / max((high - low).max(), 1), list[Points]()
    hidden = np.zeros((_CELLS + 1, _CELLS + 1), np.uint8)
    for own, points in reversed(drawn):
        cells = ((points - low) * scale).astype(np.int32)
        if own.get("tool") == "eraser":
            width = min(round(float(own.get("width", "1").split()[0]) * scale), _CELLS)
            cv2.polylines(hidden, [np.r_[cells, cells[-1:]]], False, 1, max(width, 1))
        else:
            kept += reversed(_runs(points, hidden[cells[:, 1], cells[:, 0]] == 0))
    return kept[::-1]


def _runs(points: Points, is_shown: np.typing.NDArray[np.bool_]) -> Strokes:
    edges = np.flatnonzero(np.diff(is_shown, prepend=False, append=False)).reshape(-1, 2)
    return [points[start:end] for start, end in edges]
