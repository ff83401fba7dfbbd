"""Symbols fitted to what they span."""

import numpy as np

from semihmer.compose.geometry import Box, box_of
from semihmer.ink.strokes import Strokes

WHOLE_SIZES = frozenset({r"\frac", r"\sqrt"})  # these have no usual size


def fitted(strokes: Strokes, target: Box) -> Strokes:
    """Onto the box. A line is not blown up across, where its extent is only noise."""
    box = box_of(strokes)
    across, down = target.width / max(box.width, 1e-3), target.height / max(box.height, 1e-3)
    if box.width > 4 * box.height:
        down = min(down, across, 1.5)
    elif box.height > 6 * box.width:
        across = min(across, down, 1.5)
    start, end = (box.centre, box.middle), (target.centre, target.middle)
    return [(stroke - start) * (across, down) + end for stroke in strokes]


def hook_width(root: Strokes) -> float | None:
    """How far to the right a root sign reaches its bar. None if it does not look like one."""
    points, box = np.concatenate(root), box_of(root)
    lowest = points[points[:, 1].argmax(), 0]
    bar = points[(points[:, 0] >= lowest) & (points[:, 1] < box.top + 0.3 * box.height), 0]
    if not len(bar) or not 0.1 * box.height < (hook := bar.min() - box.left) < 0.7 * box.width:
        return None
    under_bar = points[points[:, 0] > box.left + hook + 0.15 * box.height, 1]
    return float(hook) if (under_bar < box.top + 0.45 * box.height).all() else None


def root_around(root: Strokes, hook: float, inner: Box) -> Strokes:
    """The hook keeps its shape, to the left of `inner`; the bar takes up the rest."""
    box = box_of(root)
    down = inner.height / box.height
    own_hook = min(hook * down**0.5, 1.2)
    xs = (box.left, box.left + hook, box.right), (inner.left - own_hook, inner.left, inner.right)
    bend = box.top + 0.3 * box.height  # the bar's wobble must not grow into the radicand
    top = min(0.3 * inner.height, 0.3)
    ys = (box.top, bend, box.bottom), (inner.top, inner.top + top, inner.bottom)
    return [np.stack([np.interp(s[:, 0], *xs), np.interp(s[:, 1], *ys)], 1) for s in root]
