"""Pictures with an alpha channel, whose ink may be the opaque part or lie on it.

Nothing here holds a whole picture in floats, which would take many times its memory.
"""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.pictures.darkness import Colour

_AT_ONCE = 1_000_000  # pixels


def on_paper(pixels: NDArray[np.uint8]) -> Colour:
    """From (H, W, 2 or 4). What is transparent becomes paper that shows the ink."""
    colour, alpha = pixels[..., :-1], np.ascontiguousarray(pixels[..., -1])
    if alpha.min() == (most := alpha.max()):
        return colour
    shown = _shown(colour, alpha)
    paper = np.array([0 if (shown.min(1) > 180).mean() > 0.3 else 255], np.float32)
    if _is_sheet(shown, alpha):
        # A broad highlighter is no sheet: then writing lies outside it too.
        broad = cv2.morphologyEx(alpha, cv2.MORPH_OPEN, np.ones((9, 9), np.uint8))
        if broad.sum() > 0.97 * alpha.sum():
            paper = np.median(shown, 0).astype(np.float32)
    if all(np.ptp(colour[band], axis=2).max() == 0 for band in _bands(alpha)):
        colour, paper = colour[..., :1], paper[:1]
    result = np.empty(colour.shape, np.uint8)
    for band in _bands(alpha):
        opacity = alpha[band, :, None] / np.float32(most)
        result[band] = colour[band] * opacity + paper * (1 - opacity)
    return result


def without_alpha(grey: NDArray[np.float32], alpha: NDArray[Any]) -> NDArray[np.float32]:
    """Changes `grey`. Where the opaque part is the ink, the result is the alpha itself."""
    if alpha.min() == (most := alpha.max()):
        return grey
    shown = _shown(grey[..., None], alpha)
    is_sheet, paper = _is_sheet(shown, alpha), np.median(shown)
    for band in _bands(alpha):
        opacity = alpha[band] / np.float32(most)
        grey[band] = grey[band] * opacity + paper * (1 - opacity) if is_sheet else alpha[band]
    return grey


def _bands(alpha: NDArray[Any]) -> list[slice]:
    rows = max(_AT_ONCE // alpha.shape[1], 1)
    return [slice(top, top + rows) for top in range(0, len(alpha), rows)]


def _shown(colour: NDArray[Any], alpha: NDArray[Any]) -> NDArray[Any]:
    """The colours (N, channels) of opaque pixels; of a large picture, those in some of its rows."""
    step = len(_bands(alpha))
    rows = slice(int(alpha.max(1).argmax()) % step, None, step)
    return colour[rows][alpha[rows] > alpha.max() / 2]


def _is_sheet(shown: NDArray[Any], alpha: NDArray[Any]) -> bool:
    """True of writing on a partly transparent sheet, and false where the opaque is the ink."""
    grey, most = shown.mean(1), alpha.max()
    if np.ptp(grey) <= 0.2 * grey.max():
        return False
    if np.count_nonzero(alpha > most / 2) > alpha.size / 2:
        return True
    return bool(cv2.erode((alpha > 0.9 * most).view(np.uint8), np.ones((41, 41))).any())
