"""A stroke font. x runs right and y up from the baseline; a digit is 10 high.

A glyph's strokes are parted by `|`. Each is a smooth curve through its points, with a corner
at every `/`.
"""

import numpy as np

from semihmer.ink.strokes import Points, Strokes

_FONT = {
    "0": "3,10 0.5,8 0,4 1.5,0.3 4,0.3 5.5,4 5,8 3,10",
    "1": "0,7.5 2.5,10 / 2.5,0",
    "2": "0.3,8 2.5,10 5,8 3.5,4.3 0,0 / 5.7,0",
    "3": "0.4,9 3,10 4.8,8 2,5.4 / 5,3.6 4,0.6 2,0 0,1.2",
    "4": "3.6,10 0,3.3 / 6,3.3 | 4.4,7 4.4,0",
    "5": "5.2,10 1,10 / 0.6,5.6 / 3.4,6.2 5.4,3.4 3.4,0.2 0,1",
    "6": "4.6,10 1.4,7.4 0,3 2.4,0 5.2,2.4 3.4,5.4 0.3,3.8",
    "7": "0,10 5.8,10 / 2,0",
    "8": "4.8,8.4 2.7,10 0.6,8 2.8,5.3 5.2,2.3 2.7,0 0.2,2.3 2.8,5.3 4.8,8.4",
    "9": "5,8.6 2.6,10 0,7.4 2.2,5 5,7.6 / 5,4 4,0.8 1,0.2",
    "a": "4.6,5 2.2,6 0,3 1.8,0 4.6,3.4 / 4.7,6 / 4.8,1.6 6,0",
    "b": "0,10.5 0,0 / 0.6,4 3,5.8 5,3 3,0 0,0.6",
    "c": "4.6,5 2.4,6 0,3 2.2,0 4.8,1",
    "k": "0,10.5 0,0 | 4,6.4 0.2,3 / 4.6,0",
    "n": "0,6 0.2,0 / 0.8,4 3,6 4.6,4.2 4.8,0",
    "t": "1.8,9.5 1.8,2 2.8,0 4.4,0.8 | 0,6.2 4.2,6.2",
    "x": "0,6 5.2,0 | 5.2,6 0,0",
    "y": "0,6 2.7,0.4 | 5.2,6 2.7,0 0.6,-4",
    "z": "0,6 5,6 / 0,0 / 5.2,0",
    r"\alpha": "6.6,6 4.4,1.8 2,0 0,2.8 2,6 4.6,3.4 6.8,0",
    r"\pi": "0,5.6 7,6 | 2.2,5.8 1.6,0 | 4.8,5.8 4.8,1.4 6.2,0",
    "+": "0,4 6,4 | 3,7 3,1",
    "-": "0,4 6,4",
    "=": "0,5.5 6,5.5 | 0,2.5 6,2.5",
    "(": "2.8,11.5 0.6,8 0,4.5 0.6,1 2.8,-2",
    ")": "0,11.5 2.2,8 2.8,4.5 2.2,1 0,-2",
}


def glyph(token: str, rng: np.random.Generator, unsteadiness: float) -> Strokes:
    """The token's strokes, with each control point off by about `unsteadiness`."""
    return [_stroke(text, rng, unsteadiness) for text in _FONT[token].split("|")]


def _stroke(text: str, rng: np.random.Generator, unsteadiness: float) -> Points:
    runs: list[Points] = []
    for run in text.split("/"):
        points = np.array([point.split(",") for point in run.split()], float)
        points += rng.normal(0, unsteadiness, points.shape)
        runs.append(_curve(np.vstack([runs[-1][-1:], points]) if runs else points))
    return np.vstack(runs)


def _curve(points: Points) -> Points:
    """The Catmull-Rom spline through the points."""
    ends = np.vstack([points[:1], points, points[-1:]])[:, None]
    a, b, c, d = ends[:-3], ends[1:-2], ends[2:-1], ends[3:]
    t = np.linspace(0, 1, 4, endpoint=False)[:, None]
    curve = b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2
    return np.vstack([curve.reshape(-1, 2), points[-1:]])
