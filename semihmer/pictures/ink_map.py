"""How much ink lies on each pixel, whatever the polarity, the light or the paper's ruling."""

import cv2
import numpy as np

from semihmer.errors import InputError
from semihmer.pictures.decoding import Grey

_MIN_CONTRAST = 0.08


def ink_map(grey: Grey) -> Grey:
    """0 on paper, and about 1 on ink."""
    reach = max(min(grey.shape) // 3, max(grey.shape) // 12, 15) | 1  # wider than any pen
    smooth = np.asarray(cv2.GaussianBlur(grey, (0, 0), 0.2 + min(grey.shape) / 1500), np.float32)
    if not _is_dark_on_light(smooth):
        smooth = smooth.max() + smooth.min() - smooth
    # A closing fills the strokes in and leaves the paper, with its shadows.
    paper = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, np.ones((reach, reach), np.uint8))
    ink = (paper - smooth) / np.maximum(paper, 0.25 * paper.max() + 1e-6)
    floor = np.median(ink[::2, ::2])
    noise = np.median(np.abs(ink[::2, ::2] - floor))
    ink = _without_ruling(np.maximum(ink - floor, 0))
    if ink.max() < max(_MIN_CONTRAST, 9 * noise):
        raise InputError("the image is blank: no ink stands out from the background")
    return np.asarray(ink / np.quantile(ink[ink >= _otsu(ink)], 0.8), np.float32)


def _otsu(ink: Grey) -> float:
    levels = (ink * (255 / ink.max())).astype(np.uint8)
    return (cv2.threshold(levels, 0, 255, cv2.THRESH_OTSU)[0] + 0.5) * float(ink.max()) / 255


def _is_dark_on_light(grey: Grey) -> bool:
    """Ink is the rarer extreme, so it skews the differences from the local median."""
    step = max(int((grey.size / 40_000) ** 0.5), 1)
    levels = (grey[::step, ::step] * 255).astype(np.uint8)
    reach = min(max(min(levels.shape) // 2, 15), 99) | 1
    bordered = np.pad(levels, reach, "symmetric")
    local = cv2.medianBlur(bordered, reach)[reach:-reach, reach:-reach]
    return bool(((levels.astype(np.float32) - local) ** 3).sum() <= 0)


def _without_ruling(ink: Grey) -> Grey:
    across = _without_rows_of_ruling(ink)
    return np.ascontiguousarray(_without_rows_of_ruling(np.ascontiguousarray(across.T)).T)


def _without_rows_of_ruling(ink: Grey) -> Grey:
    """Ruling is straight and runs from edge to edge, at a tilt of up to 4 degrees."""
    height, width = ink.shape
    marked = (ink > 0.12 * ink.max()).astype(np.uint8)
    if width < 32 or not (marked[:, :2].any() and marked[:, -2:].any()):
        return ink
    angles = {"min_theta": np.radians(86), "max_theta": np.radians(94)}
    thick = cv2.dilate(marked, np.ones((3, 1), np.uint8))
    found = cv2.HoughLines(thick, 1, 1 / width, int(0.93 * width), **angles)
    if found is None or not len(found):
        return ink
    xs, band = np.arange(width), np.zeros_like(ink)
    for distance, angle in found.reshape(len(found), -1)[:200, :2]:
        ys = (
            ((distance - xs * np.cos(angle)) / np.sin(angle))
            .round()
            .astype(int)
            .clip(0, height - 1)
        )
        band[ys, xs] = np.maximum(band[ys, xs], np.median(ink[ys, xs]) + 1e-6)
    band = np.asarray(cv2.dilate(band, np.ones((5, 1), np.uint8)), np.float32)
    rest = np.where(band > 0, 0, ink)
    columns = np.flatnonzero((rest > 0.5 * ink.max()).any(0))
    # A fraction's bar also spans a tight crop, but it is alone, and as dark as the writing.
    lines = cv2.connectedComponents((band > 0).astype(np.uint8))[0] - 1
    has_margins = len(columns) and min(columns[0], width - columns[-1]) > 0.2 * width
    if not rest.any() or not (lines > 2 or has_margins or band.max() < 0.7 * rest.max()):
        return ink
    depth = int((band > 0).sum(0).max() / lines) + 3
    crossing = cv2.morphologyEx(rest, cv2.MORPH_CLOSE, np.ones((depth | 1, 1), np.uint8))
    darker = np.where(ink > band + 0.25 * ink.max(), ink, 0)
    return np.asarray(
        np.maximum(np.minimum(crossing, ink), np.where(band > 0, darker, ink)), np.float32
    )
