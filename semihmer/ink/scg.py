"""SCG ink, as MathBrush and Seshat write it: counts of strokes and points, and x y pairs."""

import numpy as np

from semihmer.errors import InputError
from semihmer.files import decode_text
from semihmer.ink.inkml import MAX_BYTES
from semihmer.ink.strokes import Strokes, checked


def read_scg(content: bytes) -> Strokes:
    if len(content) > MAX_BYTES:
        raise InputError(f"larger than {MAX_BYTES // 2**20} MB")
    words = decode_text(content, "SCG ink").partition("ANNOTATIONS")[0].split()[1:]
    strokes, place = [], 1
    try:
        for _ in range(int(words[0])):
            count = int(words[place])
            if count < 0:
                raise ValueError
            numbers = words[place + 1 : (place := place + 1 + 2 * count)]
            strokes.append(np.array(numbers, float).reshape(count, 2))
    except (ValueError, IndexError) as error:
        raise InputError("the SCG ink is cut off, or has something that is no number") from error
    if place < len(words):
        raise InputError("the SCG ink has more points than its counts say")
    return checked(strokes)
