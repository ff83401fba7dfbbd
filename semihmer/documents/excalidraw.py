"""The freehand strokes and lines of an Excalidraw scene."""

import json
import math
from typing import Any

import numpy as np

from semihmer.documents.ink_pages import with_note, within_limit
from semihmer.errors import InputError
from semihmer.files import decode_text
from semihmer.ink.strokes import Points, Strokes

_FAINT = 50  # percent of opacity; a stroke under it is a highlighter's


def pages(content: bytes) -> list[Strokes | InputError]:
    text = decode_text(within_limit(content), "the JSON")
    try:
        scene = json.loads(text)
        if not str(scene.get("type")).startswith("excalidraw"):  # its clipboard has a longer name
            raise InputError("JSON, but not an Excalidraw scene")
        shown = [own for own in scene["elements"] if not own.get("isDeleted")]
        drawn = [own for own in shown if own["type"] in ("freedraw", "line")]
        strokes = [_points(own) for own in drawn if own["points"] and not _is_highlighter(own)]
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"damaged JSON, or not an Excalidraw scene: {error}") from error
    return with_note([strokes], {"other element": len(shown) - len(drawn)})


def _points(element: dict[str, Any]) -> Points:
    """An element turns about the middle of its box."""
    points, angle = np.array(element["points"], float)[:, :2], element.get("angle") or 0
    middle = (points.min(0) + points.max(0)) / 2
    turn = [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
    return np.asarray(
        (points - middle) @ turn + middle + np.array([element["x"], element["y"]], float)
    )


def _is_highlighter(element: dict[str, Any]) -> bool:
    options = (element.get("customData") or {}).get("strokeOptions") or {}  # Obsidian's pens
    return bool(options.get("highlighter") or element.get("opacity", 100) < _FAINT)
