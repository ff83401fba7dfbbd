"""How much darker than its paper each pixel is, in whichever colour shows it best."""

import cv2
import numpy as np
from numpy.typing import NDArray

from semihmer.ink.drawing import Image

Colour = NDArray[np.uint8]  # (H, W, 3), or (H, W) if it is grey
Darkness = NDArray[np.float32]

_PEN_REACH = 0.45  # in symbol sizes: what is broader is highlighter, shadow or desk


def darkness(colour: Colour, reach: int) -> Darkness:
    """For dark writing narrower than `reach` pixels; 0 on paper, and 1 for black ink."""
    edge = reach // 2
    # Beyond the frame a desk goes on, or its strip would pass for a stroke.
    bordered = cv2.copyMakeBorder(colour, edge, edge, edge, edge, cv2.BORDER_REPLICATE)
    closed = cv2.morphologyEx(bordered, cv2.MORPH_CLOSE, np.ones((2 * edge + 1,) * 2, np.uint8))
    paper = closed[edge:-edge, edge:-edge]
    floor = np.full_like(paper, max(int(paper.max()) // 2, 1))  # or a dark desk's grain would count
    shares = cv2.divide(cv2.subtract(paper, colour), cv2.max(paper, floor), dtype=cv2.CV_32F)
    if shares.ndim == 2:
        return np.asarray(shares, np.float32)
    red, green, blue = cv2.split(shares)
    # Half by the best channel: an orange pen counts fully, yet marks in it stay a little fainter.
    return np.asarray(cv2.max(cv2.max(red, green), blue) / 2 + (red + green + blue) / 6, np.float32)


def levels(dark: Darkness) -> tuple[float, float]:
    """The darkness of the paper's grain, and of a typical stroke's core."""
    counts = np.bincount((dark.ravel() * 255).astype(np.uint8), minlength=256)
    below = np.cumsum(counts)
    paper = int(np.searchsorted(below, 0.4 * below[-1]))
    # Weighted by their square, the few dark pixels outvote any amount of grain.
    energy = np.cumsum(counts * np.maximum(np.arange(256) - paper, 0) ** 2)
    return paper / 255, (int(np.searchsorted(energy, 0.8 * energy[-1])) + 0.5) / 255


def grey_ink(colour: Colour, symbol_size: float) -> Image:
    """Ink 255 on 0, with nothing removed but the paper and its light."""
    dark = darkness(colour, max(round(_PEN_REACH * symbol_size), 3))
    paper, ink = levels(dark)
    return np.asarray(((dark - paper) * (255 / max(ink - paper, 0.02))).clip(0, 255), np.uint8)
