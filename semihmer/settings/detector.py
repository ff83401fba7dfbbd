"""Settings for the formula detector. Numbers and words only: dvc.yaml passes them as arguments."""

from typing import Literal

from pydantic import NonNegativeInt

from semihmer.settings.base import Section

UNTRAINED = b"none: detector.steps is 0\n"  # the stage's output; DVC would warn of an empty one


class DetectorSettings(Section):
    """Finding the formulas on a page. It learns from labelled pages and from composed ones."""

    steps: NonNegativeInt = 0
    """Of training; with 0, the detector of start_from is used, or else the shipped one."""
    start: Literal["shipped", "random"] = "shipped"
    """Its first weights."""
    seed: NonNegativeInt = 0
    """Decides random weights and the batches."""
