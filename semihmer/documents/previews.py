"""A page as a picture for a browser."""

import base64
import io

import numpy as np
from PIL import Image, ImageDraw

from semihmer.documents.pages import Page
from semihmer.ink.strokes import Strokes, bounds, symbol_size
from semihmer.pictures.decoding import colour_of

_LONGEST = 1600  # pixels
_SYMBOL = 40  # pixels, for ink

Box = tuple[float, float, float, float]


def preview(page: Page) -> tuple[Box, str]:
    """The left, top, right and bottom that it spans in the page's own units, and its data URL."""
    if isinstance(page, list):
        box, picture = _drawn(page)
    else:
        box, picture = (0, 0, *page.size), Image.fromarray(colour_of(page))
    picture.thumbnail((_LONGEST, _LONGEST))
    picture.save(stream := io.BytesIO(), "JPEG", quality=90)
    return box, f"data:image/jpeg;base64,{base64.b64encode(stream.getvalue()).decode()}"


def _drawn(strokes: Strokes) -> tuple[Box, Image.Image]:
    """At twice the size, since reducing it smooths the lines."""
    (low, high), size = bounds(strokes), symbol_size(strokes)
    low, high = low - size / 2, high + size / 2
    scale = 2 * min(_SYMBOL / size, _LONGEST / (high - low).max())
    width, height = np.maximum((high - low) * scale, 2).astype(int).tolist()
    picture, pen = Image.new("L", (width, height), 255), max(round(size * scale / 16), 2)
    canvas = ImageDraw.Draw(picture)
    for stroke in strokes:
        points = (stroke - low) * scale
        canvas.line(points.ravel().tolist(), 0, pen, "curve")
        canvas.circle(points[0].tolist(), pen / 2, 0)
    left, top, right, bottom = np.r_[low, high].tolist()
    return (left, top, right, bottom), picture.reduce(2)
