"""How a model reads. These settings travel in its file."""

from statistics import median_low
from typing import Literal

from pydantic import Field, NonNegativeFloat

from semihmer.reading.confidence import SIGNS
from semihmer.settings.evaluate import MAX_BEAM, EvaluateSettings

DecoderName = Literal["branch1", "branch2", "ensemble"]


def team_of(decoder: DecoderName, branches: int) -> list[int]:
    """The branches that read together."""
    return {"branch1": [0], "branch2": [1], "ensemble": [*range(branches)]}[decoder]


class ReadingSettings(EvaluateSettings):
    """The evaluate stage's settings and what it chose. The defaults serve a file without them."""

    beam: int = Field(default=5, ge=1, le=MAX_BEAM)
    well_formed: bool = True
    ink_sizes: Literal["all", "middle"] = "middle"
    language_weight: NonNegativeFloat = 0.0
    decoder: DecoderName = "ensemble"
    calibration: list[float] | None = Field(
        default=None, min_length=SIGNS + 1, max_length=SIGNS + 1
    )

    def sizes_for(self, is_picture: bool) -> list[float]:
        """The middle one comes first."""
        middle, *others = sorted(self.sizes, key=lambda size: size != median_low(self.sizes))
        return [middle, *others] if is_picture or self.ink_sizes == "all" else [middle]
