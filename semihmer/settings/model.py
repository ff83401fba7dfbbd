"""Settings for the network. They travel with the model."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from semihmer.settings.base import Section

FROM_SCRATCH = "semihmer/pretrained/none"
OWN_FOLDER = "custom"  # of a workspace; DVC can only watch a path that dvc.yaml knows
TORCHVISION_ENCODERS = (
    *("resnet18", "resnet34", "resnet50", "resnet101", "resnet152"),
    *("resnext50_32x4d", "wide_resnet50_2"),
    *("densenet121", "densenet161", "densenet169", "densenet201"),
)

_BUILT_IN = {
    "encoder": ("densenet", "compact", *TORCHVISION_ENCODERS),
    "attention": ("additive", "light"),
    "decoder": ("auto", "paper", "light"),
}
_OWN_FILE = rf"{OWN_FOLDER}(/\w[\w.-]*)+"

Width = Annotated[int, Field(ge=4, le=1024, multiple_of=4)]


class ModelSettings(Section):
    """The network: one encoder, and branches of a counting module and a decoder each."""

    encoder: str = "densenet"
    """densenet (the paper's), compact, torchvision's such as resnet18, or custom/FILE.py:CLASS."""
    encoder_weights: str = ""
    """A safetensors file in custom/ with which a torchvision encoder begins, if not start_from."""
    compact_channels: list[Width] = Field(default=[24, 36, 96], min_length=3, max_length=3)
    """Widths of the compact encoder at strides 2, 4 and 8."""
    compact_blocks: int = Field(default=2, ge=1, le=16)
    """Its residual blocks at stride 8."""
    compact_context: int = Field(default=0, ge=0, le=8)
    """Its layers of self-attention over the whole formula, at stride 16."""
    counting: Literal["multi_scale", "pointwise"] = "multi_scale"
    """multi_scale (the paper's) or pointwise (one 1x1 classifier)."""
    decoder: str = "auto"
    """paper, light (its GRU reads the context), auto (light with that attention), or your class."""
    attention: str = "additive"
    """additive (the paper's), light (a dot product), or custom/FILE.py:CLASS."""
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

    @property
    def own_parts(self) -> list[str]:
        """The user's own classes that are named, each as FILE.py:CLASS."""
        return [name for key in _BUILT_IN if (name := getattr(self, key)) not in _BUILT_IN[key]]

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for key, known in _BUILT_IN.items():
            name = getattr(self, key)
            if name not in known and not re.fullmatch(rf"{_OWN_FILE}\.py:\w+", name):
                raise ValueError(
                    f"model.{key}: {name!r} is none of {', '.join(known)},"
                    f" nor your own class as {OWN_FOLDER}/FILE.py:CLASS"
                )
        if self.encoder_weights and self.encoder not in TORCHVISION_ENCODERS:
            raise ValueError("model.encoder_weights: only a torchvision encoder takes these")
        if self.encoder_weights and not re.fullmatch(_OWN_FILE, self.encoder_weights):
            raise ValueError(
                f"model.encoder_weights: put the file in {OWN_FOLDER}/, where DVC sees it change,"
                " under a name of letters, digits, dots, - and _"
            )
        return self
