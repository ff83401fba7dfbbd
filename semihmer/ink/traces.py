"""The text of an InkML trace, as points (W3C InkML, section 3.2.1)."""

import re

import numpy as np

from semihmer.errors import InputError
from semihmer.ink.strokes import MAX_COORDINATE, Points

_NUMBER = r"[-+]?\s*(?:#[\dA-Fa-f]{1,16}|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_VALUE = re.compile(rf"""\s*([!'"]?)\s*({_NUMBER}|[TF*?])""")


def parse_trace(text: str, columns: tuple[int, int]) -> Points:
    """The X and Y channels, found in `columns` of each point."""
    rows = [row for row in text.split(",") if row.strip()]
    try:
        points: Points = np.array([row.split() for row in rows], dtype=np.float64)[:, columns]
    except (ValueError, IndexError):
        points = _parse_coded(rows, columns)
    if not (np.abs(points) < MAX_COORDINATE).all():
        raise InputError("a trace has a coordinate that is NaN, infinite or over 1e12")
    return points


def _parse_coded(rows: list[str], columns: tuple[int, int]) -> Points:
    """The general case: differences, wildcards, run-on numbers and optional channels."""
    values = [_values(row) for row in rows]
    if any(len(point) <= max(columns) for point in values):
        raise InputError("a trace has a point without both X and Y")
    return np.array([_channel([point[column] for point in values]) for column in columns]).T


def _values(row: str) -> list[tuple[str, str]]:
    row, position, values = row.strip(), 0, []
    while position < len(row):
        match = _VALUE.match(row, position)
        if match is None:
            raise InputError(f"a trace has a point that is not numbers: {row[:30]!r}")
        values.append((match[1], "".join(match[2].split())))
        position = match.end()
    return values


def _number(text: str) -> float:
    return int(text.replace("#", ""), 16) if "#" in text else float(text)


def _channel(values: list[tuple[str, str]]) -> list[float]:
    mode, position, velocity, acceleration = "!", 0.0, 0.0, 0.0
    positions = []
    for prefix, value in values:
        if value in ("T", "F", "?"):
            raise InputError(f"a trace has {value!r} for a coordinate")
        mode = prefix or mode
        last = {"!": position, "'": velocity, '"': acceleration}[mode]
        number = last if value == "*" else _number(value)
        step = {"!": number - position, "'": number, '"': velocity + number}[mode]
        position, velocity, acceleration = position + step, step, step - velocity
        positions.append(position)
    return positions
