"""Settings for the unlabeled sample."""

from pydantic import NonNegativeInt

from semihmer.settings.base import Section


class SampleSettings(Section):
    """The formulas of the unlabeled pool that cross-training sees."""

    count: NonNegativeInt = 1000
    """How many; a smaller pool is used whole, with a warning."""
    seed: NonNegativeInt = 0
    """Decides which."""
