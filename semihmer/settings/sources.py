"""Settings for where ink comes from, and how it is split."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt

from semihmer.settings.base import Section

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]*$")]


class GenerateSettings(Section):
    """Synthetic handwriting, written to data/generated/{train,test,unlabeled}.tar."""

    seed: NonNegativeInt = 0
    """Decides the formulas and the writers."""
    train: int = Field(default=0, ge=0, le=1_000_000)
    """Formulas for training."""
    test: int = Field(default=0, ge=0, le=100_000)
    """Formulas for testing; none is among the others."""
    unlabeled: int = Field(default=0, ge=0, le=1_000_000)
    """Formulas for the unlabeled pool."""
    max_symbols: int = Field(default=100, ge=3)
    """Longer formulas are passed over. None has more than about twenty."""


class Download(Section):
    url: str = Field(pattern=r"^https?://")
    checksum: str = Field(pattern=r"^(md5:[0-9a-fA-F]{32}|sha256:[0-9a-fA-F]{64})$")


class Source(Section):
    role: Literal["train", "validation", "test", "unlabeled", "pages", "formulas", "symbols"]
    path: str = Field(min_length=1)
    include: list[str] = Field(default_factory=list)
    captions: str = ""
    weight: float = Field(default=1.0, gt=0, le=100)
    max_skipped: float = Field(default=0.05, ge=0, le=1)


class SplitSettings(Section):
    """Removal of test ink from the other sets, and the validation split."""

    seed: NonNegativeInt = 0
    """Decides which formulas are held out."""
    validation_share: float = Field(default=0.05, gt=0, le=0.5)
    """Share of the distinct training formulas kept for validation, if no source has that role."""
    label_share: float = Field(default=1.0, gt=0, le=1)
    """Share of the remaining ink that keeps its label; the rest joins the unlabeled pool."""
