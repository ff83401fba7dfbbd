"""The size and setting of each training view. They are drawn before batching, to spare padding."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from semihmer.data.batching import Sizes, on_ladder
from semihmer.settings.render import RenderSettings
from semihmer.settings.training import AugmentSettings

_USUAL_TILT = np.radians(1.5)
_STEEP_SHARE = 0.06
_ROOM = (0.3, 0.8)  # in symbol sizes, on each side


class Frame(NamedTuple):
    height: int
    width: int
    photographed: bool = False
    tilt: float = 0
    room: float = 0  # pixels of margin beyond the usual


class Frames(NamedTuple):
    sizes: Sizes
    photographed: NDArray[np.bool_]
    tilts: NDArray[np.float64]
    rooms: NDArray[np.float64]

    def of(self, index: int) -> Frame:
        height, width = self.sizes[index].tolist()
        return Frame(height, width, *(column[index].item() for column in self[1:]))


def varied_frames(
    sizes: Sizes,
    is_picture: NDArray[np.bool_],
    augment: AugmentSettings,
    render: RenderSettings,
    rng: Generator,
) -> Frames:
    count, photograph = len(sizes), augment.photograph
    photographed, (tilts, rooms) = np.zeros(count, bool), np.zeros((2, count))
    if not (augment.scale or photograph.share) and augment.zoom == 1:
        return Frames(sizes, photographed, tilts, rooms)
    size, aspect = rng.uniform(-1, 1, (2, count, 1)) * augment.scale
    border = 2 * render.margin
    ink = (sizes - border) * augment.zoom * (1 + size) * (1 + aspect * (-0.25, 0.25))
    if photograph.share:
        photographed = (rng.random(count) < photograph.share) & ~is_picture
        ink[:, 1] *= 1 - photographed * rng.uniform(0, photograph.squeeze, count)
        steepest = np.radians(photograph.tilt)
        steep = rng.random(count) < _STEEP_SHARE
        tilts = np.where(
            steep, rng.uniform(-steepest, steepest, count), rng.normal(0, _USUAL_TILT, count)
        )
        # A long line is levelled before it is read, so only short ones need to be steep.
        limit = np.minimum(np.arctan2(1.3 * ink[:, 0], ink[:, 1]), steepest)
        tilts = tilts.clip(-limit, limit) * photographed
        # The corners of a formula's box are mostly empty.
        ink = ink * np.cos(tilts)[:, None] + 0.8 * ink[:, ::-1] * np.abs(np.sin(tilts))[:, None]
        has_room = photographed & (rng.random(count) < photograph.room)
        rooms = has_room * rng.uniform(*_ROOM, count) * render.symbol_size
    return Frames(on_ladder(ink + border + 2 * rooms[:, None]), photographed, tilts, rooms)
