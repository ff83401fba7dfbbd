"""The strong view: distort, stretch and perspective, after Luo et al., "Learn to Augment"."""

import cv2
import numpy as np
from numpy.random import Generator

from semihmer.ink.drawing import Image
from semihmer.ink.strokes import Points
from semihmer.settings.render import RenderSettings
from semihmer.settings.training import AugmentSettings

_SPACING = 3  # symbol sizes between control points


def warp(
    image: Image, points: Points, settings: AugmentSettings, render: RenderSettings, rng: Generator
) -> tuple[Image, Points]:
    """The warped image, of the same size, and where `points` have moved to."""
    height, width = image.shape
    rows, columns = (max(round(n / (_SPACING * render.symbol_size)), 1) + 1 for n in image.shape)
    distort, stretch, perspective = rng.random(3) < (
        settings.distort,
        settings.stretch,
        settings.perspective,
    )
    if not (distort or stretch or perspective):
        return image, points

    def moves(*shape: int) -> Points:
        reach = settings.warp_strength * render.symbol_size * rng.uniform(0.5, 1)
        return rng.uniform(-reach, reach, shape)

    # For each control point of the result, how far away in the image its ink comes from.
    shift = np.zeros((rows, columns, 2))
    if distort:
        shift += moves(rows, columns, 2)
    if stretch:
        shift[:, :, 0] += moves(columns)
    if perspective:
        shift += _perspective(height, width, rows, columns, np.abs(moves(4)))
    # No edge reads from further inside than half the blank margin, so no ink is cropped.
    slack = render.margin / 2
    shift[:, 0, 0], shift[0, :, 1] = shift[:, 0, 0].clip(max=slack), shift[0, :, 1].clip(max=slack)
    shift[:, -1, 0], shift[-1, :, 1] = shift[:, -1, 0].clip(-slack), shift[-1, :, 1].clip(-slack)

    down, across = _interpolation(height, rows), _interpolation(width, columns)
    dx, dy = (down @ shift[:, :, axis].astype(np.float32) @ across.T for axis in (0, 1))
    xs, ys = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]
    warped = cv2.remap(image, dx + xs, dy + ys, cv2.INTER_LINEAR)

    moved = points
    for _ in range(4):  # the inverse of a gentle map, by fixed-point iteration
        x, y = np.nan_to_num(moved).astype(int).clip(0, (width - 1, height - 1)).T
        moved = points - np.stack([dx[y, x], dy[y, x]], 1)
    return np.asarray(warped, np.uint8), moved


def _perspective(height: int, width: int, rows: int, columns: int, reach: Points) -> Points:
    """The control points' shifts when each corner moves up or down, outwards."""
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    moved = corners.copy()
    moved[:, 1] += np.minimum(reach, height / 6) * (-1, -1, 1, 1)
    grid = np.dstack(np.meshgrid(np.linspace(0, width, columns), np.linspace(0, height, rows)))
    shift = cv2.perspectiveTransform(grid, cv2.getPerspectiveTransform(corners, moved)) - grid
    # Foreshortening grows with the width, and would crush one end of a long formula.
    return np.asarray(shift).clip(-reach.max(), reach.max())


def _interpolation(pixels: int, controls: int) -> Points:
    """Linear weights from control points to pixels: (pixels, controls)."""
    position = np.linspace(0, controls - 1, pixels, dtype=np.float32)[:, None]
    return (1 - np.abs(position - np.arange(controls, dtype=np.float32))).clip(0)
