"""Settings for decoding test sets."""

from typing import Annotated

from pydantic import Field

from semihmer.settings.base import Section

Size = Annotated[float, Field(ge=0.5, le=2)]


class EvaluateSettings(Section):
    """Decoding of the validation and test sets."""

    beam: int = Field(default=1, ge=1, le=32)
    """Hypotheses kept per image; 1 is greedy."""
    well_formed: bool = False
    """Allow only LaTeX whose braces balance and whose commands have their arguments."""
    sizes: list[Size] = Field(default=[1.0], min_length=1, max_length=5)
    """Each image is read at all these multiples of its size, as one ensemble."""
    language_weight: float = Field(default=0.0, ge=0, le=2)
    """How much the language model counts in choosing among a beam's readings."""
    max_tokens: int = Field(default=220, ge=1, le=1000)
    """Decoding stops here."""
