"""Whatever a user hands to the recogniser, as normalised strokes."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semihmer.data.archives import head
from semihmer.errors import InputError
from semihmer.files import marked_encoding
from semihmer.ink.inkml import MAX_POINTS, read_inkml
from semihmer.ink.strokes import Strokes, normalised
from semihmer.ink.traces import MAX_COORDINATE
from semihmer.pictures.decoding import ENDINGS, MAX_BYTES, decode_picture, to_grey
from semihmer.pictures.tracing import trace

Formula = str | os.PathLike[str] | bytes | NDArray[Any] | Sequence[Any]


def strokes_of(formula: Formula) -> Strokes:
    if isinstance(formula, str | os.PathLike):
        try:
            return strokes_of(head(Path(formula), MAX_BYTES + 1))
        except OSError as error:
            raise InputError(f"{formula}: {error.strerror}") from error
        except InputError as error:
            raise InputError(f"{formula}: {error}") from error
    if isinstance(formula, bytes):
        start = formula[:200].decode(marked_encoding(formula) or "utf-8", errors="replace")
        if not formula or start.lstrip().startswith("<"):
            return normalised(read_inkml(formula).strokes)
        return trace(decode_picture(formula))
    if isinstance(formula, np.ndarray):
        return trace(to_grey(formula))
    return normalised(_checked_strokes(formula))


def files_in(paths: Iterable[Path]) -> Iterator[Path]:
    """Folders give their images and InkML; one that has none stays, to be reported."""
    for path in paths:
        inside = sorted(path.rglob("*")) if path.is_dir() else []
        kinds = (*ENDINGS, ".inkml")
        yield from [p for p in inside if p.suffix.lower() in kinds and p.name[:2] != "._"] or [path]


def _checked_strokes(given: Sequence[Any]) -> Strokes:
    try:
        strokes: Strokes = [np.array(stroke, np.float64) for stroke in given if len(stroke)]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError("strokes must be lists of [x, y] points") from error
    if not strokes or any(stroke.ndim != 2 or stroke.shape[1] != 2 for stroke in strokes):
        raise InputError("strokes must be lists of [x, y] points, and there must be some")
    if sum(map(len, strokes)) > MAX_POINTS:
        raise InputError(f"more than {MAX_POINTS:,} points")
    if not all((np.abs(stroke) < MAX_COORDINATE).all() for stroke in strokes):
        raise InputError("a stroke has a coordinate that is NaN, infinite or over 1e12")
    return strokes
