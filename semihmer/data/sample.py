"""One formula, as training and evaluation see it."""

from dataclasses import dataclass

from semihmer.ink.drawing import Image
from semihmer.ink.strokes import Strokes


@dataclass(frozen=True)
class Sample:
    id: str
    image: Image
    strokes: Strokes  # in the image's pixels
    tokens: list[str]  # none for an unlabeled sample
    token_strokes: list[list[int]]  # for each token, the indices of its strokes, where known
    is_picture: bool = False  # then the strokes only mark places, and cannot be drawn
    is_doodle: bool = False  # its label is empty, rather than unknown
