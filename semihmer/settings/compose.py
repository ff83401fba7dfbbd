"""Settings for composed handwriting. Numbers only: dvc.yaml passes them as arguments."""

from pydantic import Field, NonNegativeInt

from semihmer.settings.base import Section


class ComposeSettings(Section):
    """New handwriting: listed formulas and training labels, in real symbols' strokes."""

    count: int = Field(default=0, ge=0, le=2_000_000)
    """How many; 0 is off."""
    seed: NonNegativeInt = 0
    """Decides the formulas and the hands."""
    max_tokens: int = Field(default=55, ge=5, le=500)
    """Longer formulas are cut at a relation, an operator or a comma."""
    new_tokens: int = Field(default=0, ge=0, le=1000)
    """The vocabulary grows by this many of the lists' commonest tokens that can be written."""
    renaming: float = Field(default=0.4, ge=0, le=1)
    """Probability that some of a formula's letters and digits give way to others."""
    look_alikes: float = Field(default=0.0, ge=0, le=1)
    """Probability that a symbol gives way to one that looks like it, so that only the ink tells."""
    exercises: float = Field(default=0.0, ge=0, le=1)
    """Probability of an interval, cases, a column sum, a long division or two linked formulas."""
    struck_out: float = Field(default=0.0, ge=0, le=1)
    """Probability of a slip that is struck out, and is not in the label."""
    calligraphic: float = Field(default=0.0, ge=0, le=1)
    """Share of the lone \\mathcal letters, the most ornate first, that are not plain capitals."""
    picture_hands: float = Field(default=0.0, ge=0, le=1)
    """Probability of a hand cut from the labelled pictures, by the start_from model's attention."""
    spliced: float = Field(default=0.0, ge=0, le=1)
    """Probability that a formula is pasted together from those pictures' grey ink instead."""
    crowding: float = Field(default=0.0, ge=0, le=1)
    """Probability that a formula is written so closely that its symbols may touch."""
    printed: float = Field(default=0.0, ge=0, le=1)
    """Probability that a formula is set in type instead."""
    doodles: float = Field(default=0.0, ge=0, le=0.5)
    """Probability of a drawing or a formula on its side instead, which is to be read as nothing."""
    distortion: float = Field(default=0.1, ge=0, le=0.3)
    """How far each symbol's shape is bent, as a share of its size."""
