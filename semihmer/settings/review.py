"""Settings for the review queues. Numbers only: dvc.yaml passes them as arguments."""

from pydantic import Field

from semihmer.settings.base import Section


class ReviewSettings(Section):
    """The queues that `semihmer review` opens. Larger sets are sampled, and 0 is off."""

    labels: int = Field(default=0, ge=0, le=50_000)
    """Training and validation samples that are checked for a wrong label."""
    unlabeled: int = Field(default=0, ge=0, le=50_000)
    """Unlabeled formulas that are ranked by how much their label would teach."""
