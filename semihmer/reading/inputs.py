"""Whatever a user hands to the recogniser, as pages of strokes or pixels."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageOps

from semihmer.documents.pages import Page, pages_of
from semihmer.errors import InputError
from semihmer.ink.strokes import Strokes, checked
from semihmer.pictures.decoding import MAX_BYTES
from semihmer.sources.archives import head

Formula = str | os.PathLike[str] | bytes | IO[bytes] | Image.Image | ArrayLike | Sequence[Any]
Input = Page | NDArray[Any]

_MOST_STROKES = 1000  # an array with more rows is an image


def pages_in(formula: Formula) -> Iterator[Input | InputError]:
    """What is left unread comes as an error in its place. An input that is no use raises it."""
    if isinstance(formula, str | os.PathLike):
        if Path(formula).is_dir():
            raise InputError("a folder, not one document: give it to `read_files`")
        try:
            formula = head(Path(formula), MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"{error.strerror}") from error
    elif hasattr(formula, "read"):
        content = formula.read(MAX_BYTES + 1)
        formula = content.encode() if isinstance(content, str) else content
    if isinstance(formula, bytes | bytearray | memoryview):
        yield from pages_of(bytes(formula))
    elif isinstance(formula, Image.Image):
        yield ImageOps.exif_transpose(formula)
    elif hasattr(formula, "detach"):
        yield _of_array(_of_tensor(formula))
    elif isinstance(formula, np.ndarray) and formula.dtype != object:
        yield _of_array(formula)
    else:
        yield _strokes(formula)


def _of_tensor(tensor: Any) -> NDArray[Any]:
    tensor = tensor.detach().cpu()
    array: NDArray[Any] = (tensor.float() if tensor.is_floating_point() else tensor).numpy()
    array = array[0] if array.ndim == 4 and len(array) == 1 else array
    channels_first = array.ndim == 3 and len(array) <= 4 < array.shape[2]
    return array.transpose(1, 2, 0) if channels_first else array


def _of_array(array: NDArray[Any]) -> Input:
    if (
        array.dtype.kind not in "if"
        or array.ndim not in (2, 3)
        or array.shape[-1] not in (2, 3)
        or not array.size
    ):
        return array
    if array.ndim == 2:
        return _strokes([array])
    # From one stroke to the next, x jumps; from one row of an image to the next, paper stays paper.
    xs = np.nan_to_num(array[..., 0].astype(float))
    jumps = len(xs) == 1 or np.median(np.abs(np.diff(xs, axis=0))) > np.ptp(xs) / (3 * len(xs))
    is_smooth = xs.shape[1] < 5 or np.abs(np.diff(xs, 2)).mean() < np.abs(np.diff(xs)).mean() + 1e-9
    is_padded = bool(np.isnan(array[:, -1]).all(1).any()) and not np.isnan(array[:, 0]).any()
    if len(xs) <= _MOST_STROKES and (is_padded or (jumps and is_smooth)):
        return _strokes([stroke[~np.isnan(stroke).all(1)] for stroke in array])
    return array


def _strokes(given: Any) -> Strokes:
    try:
        strokes: Strokes = [np.array(stroke, np.float64) for stroke in given if len(stroke)]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError("strokes must be lists of [x, y] points") from error
    if any(stroke.ndim != 2 or not 2 <= stroke.shape[1] <= 4 for stroke in strokes):
        raise InputError("strokes must be lists of [x, y] or [x, y, t] points")
    return checked([stroke[:, :2] for stroke in strokes])
