"""Settings for shards."""

from pydantic import PositiveInt

from semihmer.settings.base import Section


class ShardSettings(Section):
    """WebDataset tars."""

    samples_per_shard: PositiveInt = 2000
    """Most samples in one tar."""
