"""Settings for the network. They travel with the model."""

from typing import Annotated, Literal

from pydantic import Field

from semihmer.settings.base import Section

FROM_SCRATCH = "semihmer/pretrained/none"

Width = Annotated[int, Field(ge=4, le=1024, multiple_of=4)]


class ModelSettings(Section):
    """The network: one encoder, and branches of a counting module and a decoder each."""

    encoder: Literal["densenet", "compact"] = "densenet"
    """densenet (the paper's, stride 16) or compact (residual, stride 8)."""
    compact_channels: list[Width] = Field(default=[24, 36, 96], min_length=3, max_length=3)
    """Widths of the compact encoder at strides 2, 4 and 8."""
    compact_blocks: int = Field(default=2, ge=1, le=16)
    """Its residual blocks at stride 8."""
    compact_context: int = Field(default=0, ge=0, le=8)
    """Its layers of self-attention over the whole formula, at stride 16."""
    counting: Literal["multi_scale", "pointwise"] = "multi_scale"
    """multi_scale (the paper's) or pointwise (one 1x1 classifier)."""
    attention: Literal["additive", "light"] = "additive"
    """additive (the paper's) or light (dot product, with the context fed back)."""
    attention_size: Width = 512
    """Width of keys and queries."""
    embedding_size: Width = 256
    """Width of a token's embedding."""
    hidden_size: Width = 256
    """Width of the GRU."""
    dropout: float = Field(default=0.5, ge=0, lt=1)
    """Before the classifier."""
    gdcm: bool = True
    """Global dynamic counting (the paper's Table 2)."""
    branches: int = Field(default=2, ge=1, le=2)
    """One branch without GDCM is CAN."""
