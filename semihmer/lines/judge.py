"""A small network that tells a gap between lines from one in a fraction, a limit or a script."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from semihmer.errors import InputError
from semihmer.lines.cuts import Bands, Strip, bands_of
from semihmer.lines.marks import Indices, Marks
from semihmer.model.judges import convolutions, shipped

MAX_BANDS = 300

_ALWAYS_APART = 3.5  # symbol sizes
_SURE = 0.7  # a formula cut in two is worse than two lines read as one, which gets flagged


class Judge(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.features = convolutions([2, 16, 32, 32, 48, 48])
        self.columns = nn.Sequential(
            nn.Conv1d(48 * 8, 64, 3, padding=1),
            nn.ReLU(),
            nn.Conv1d(64, 64, 5, padding=2),
            nn.ReLU(),
        )
        self.verdict = nn.Sequential(nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, strips: Tensor) -> Tensor:
        """(B, 2, 64, W) to the logits (B,) that the cuts lie between lines."""
        columns = self.columns(self.features(strips).flatten(1, 2))
        inked = nn.functional.max_pool1d(strips.amax((1, 2)), 8, ceil_mode=True)[:, None] > 0
        columns = columns * inked
        pooled = torch.cat([columns.amax(2), columns.sum(2) / inked.sum(2).clamp_min(1)], 1)
        logits: Tensor = self.verdict(pooled)[:, 0]
        return logits


def stack_strips(strips: Sequence[Strip]) -> Tensor:
    width = -(-max(strip.shape[2] for strip in strips) // 32) * 32 + 32
    padded = [np.pad(strip, ((0, 0), (0, 0), (0, width - strip.shape[2]))) for strip in strips]
    return torch.from_numpy(np.array(padded)) / 255


def uncertain_cuts(bands: Bands) -> list[int]:
    gaps = map(bands.gap, range(len(bands.members) - 1))
    return [
        cut
        for cut, (above, below) in enumerate(gaps)
        if below - above < _ALWAYS_APART * bands.marks.size
    ]


@torch.no_grad()
def split_lines(marks: Marks) -> list[Indices]:
    """Each line's marks, from the top down."""
    bands = bands_of(marks)
    if len(bands.members) > MAX_BANDS:
        raise InputError(f"more than {MAX_BANDS} rows of marks on one page")
    within = {
        cut
        for cut in uncertain_cuts(bands)
        if _shipped()(stack_strips([bands.strip(cut)])).sigmoid() < _SURE
    }
    starts = [0, *(cut + 1 for cut in range(len(bands.members)) if cut not in within)]
    return [np.sort(np.concatenate(bands.members[start:end])) for start, end in pairwise(starts)]


@cache
def _shipped() -> nn.Module:
    return shipped(Judge(), "lines")
