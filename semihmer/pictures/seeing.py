"""What a model sees of a picture of one formula, in training and in reading alike."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image as Pillow

from semihmer.errors import InputError
from semihmer.ink.drawing import Image, render, simplified
from semihmer.ink.strokes import Strokes
from semihmer.pictures.decoding import colour_of, grey_of
from semihmer.pictures.grey import grey_image
from semihmer.pictures.writing import Mask, Writing, find_writing
from semihmer.settings.render import RenderSettings

Picture = Pillow.Image | NDArray[np.generic]


class Seen(NamedTuple):
    image: Image
    strokes: Strokes | None  # normalised, if it was traced


def seen(
    picture: Picture,
    settings: RenderSettings,
    tilt_of: Callable[[Mask], float] | None = None,
    writing: Writing | None = None,
) -> Seen:
    """`tilt_of` levels writing whose outline shows no tilt. `writing` spares finding it again."""
    if settings.pictures == "grey":
        writing = writing or find_writing(colour_of(picture))
        return Seen(
            grey_image(writing, settings, tilt=tilt_of(writing.mask) if tilt_of else 0), None
        )
    if not find_spec("skimage"):
        raise InputError("this model traces pictures, which needs `pip install scikit-image`")
    from semihmer.pictures.tracing import trace  # slow to import

    strokes = simplified(trace(grey_of(picture)))
    return Seen(render(strokes, settings), strokes)
