"""Settings for reading with a trained model."""

from typing import Annotated, Literal

from pydantic import Field

from semihmer.settings.base import Section

MAX_BEAM = 32

Size = Annotated[float, Field(ge=0.5, le=2)]


class EvaluateSettings(Section):
    """How the model reads: in the evaluate stage, and then as models/calibrated.safetensors."""

    beam: int = Field(default=1, ge=1, le=MAX_BEAM)
    """Hypotheses kept per image; 1 is greedy."""
    well_formed: bool = False
    """Allow only LaTeX whose braces balance and whose commands have their arguments."""
    sizes: list[Size] = Field(default=[1.0], min_length=1, max_length=5)
    """Each image is read at all these multiples of its size, as one ensemble."""
    ink_sizes: Literal["all", "middle"] = "all"
    """Ink is read at all of them too, or faster at the middle one, since its scale is known."""
    one_formula: bool = False
    """Take each input for one formula, as papers do, instead of looking for several lines."""
    language_weight: float = Field(default=0.0, ge=0, le=2)
    """How much the language model counts in choosing among a beam's readings."""
    max_tokens: int = Field(default=220, ge=1, le=1000)
    """Decoding stops here."""
