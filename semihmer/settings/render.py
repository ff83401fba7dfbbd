"""Settings for drawing ink. They travel with the shards and the model."""

from typing import Literal

from pydantic import Field

from semihmer.settings.base import Section


class RenderSettings(Section):
    """Images from ink. All sizes are in pixels."""

    symbol_size: float = Field(default=28.5, ge=4, le=128)
    """Mean height of a formula's strokes."""
    pen_width: float = Field(default=3.0, ge=0.5, le=16)
    """Width of the line."""
    margin: int = Field(default=12, ge=1, le=24)
    """Blank border."""
    max_height: int = Field(default=400, ge=64, le=2048)
    """Taller formulas are scaled down, and named."""
    max_width: int = Field(default=1600, ge=64, le=8192)
    """Wider formulas are scaled down, and named."""
    pictures: Literal["traced", "grey"] = "traced"
    """What a model sees of a picture: its centre lines, drawn anew, or its grey ink."""
