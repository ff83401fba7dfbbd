"""What reading needs from whatever runs the networks. All arrays are NumPy's.

B images, K hypotheses each, V tokens.
"""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from semihmer.ink.drawing import Image
from semihmer.latex.vocabulary import Vocabulary
from semihmer.layout.judges import Judges
from semihmer.reading.settings import ReadingSettings
from semihmer.settings.render import RenderSettings

Floats = NDArray[np.floating]
Ids = NDArray[np.int64]


class Steps(Protocol):
    """Decoders part of the way through a batch."""

    def step(self, previous: Ids) -> tuple[Floats, Floats]:
        """The ensemble's logits (B, K, V) for the token after `previous` (B, K).

        Also the x and y (B, K, 2) of its strongest attention, in the first view's pixels.
        """

    def keep(self, images: Ids, parents: Ids) -> None:
        """Goes on with these images alone, whose hypotheses continue `parents` (images, K)."""


class Encoded(Protocol):
    """A batch after the encoder, which several searches can share."""

    def start(self, branches: Sequence[int]) -> Steps:
        """With one hypothesis for each image. `keep` may change that number."""


class Language(Protocol):
    def plausibility(self, formulas: Iterable[Sequence[str]]) -> list[float]:
        """How much likelier each is than pairs of tokens alone suggest, as a logarithm."""


class Engine(Protocol):
    vocabulary: Vocabulary
    branches: int
    batch_cost: int  # the pixels of padding that cost as much as one more batch
    language: Language | None
    judges: Judges

    def encode(self, views: Sequence[Sequence[Image]]) -> Encoded:
        """Each view holds the same images at another size."""

    def most_forks(self, wanted: int) -> int:
        """How many forks of this process may use the engine, where 0 asks for one per core."""

    def enter_fork(self) -> None:
        """Called first in each of them."""


class Readable(Protocol):
    """A loaded model."""

    @property
    def render(self) -> RenderSettings: ...

    @property
    def reading(self) -> ReadingSettings: ...

    @property
    def identity(self) -> str:
        """The start of its file's SHA-256, which an export keeps. Empty if it has no file."""

    def engine(self, device: str) -> Engine: ...
