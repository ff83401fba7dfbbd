"""The learning rate and the branches' roles, as pure functions of the position in training."""

import math
from typing import NamedTuple

from semihmer.settings.training import CrossTrainSettings, PhaseSettings, Views

_DECAY_SHARE = 0.6


def learning_rate(epoch: float, phase: PhaseSettings, shape: str) -> float:
    """`epoch` counts from 0 and includes the share of the current one that is done."""
    ramp = min(phase.ramp_epochs, phase.epochs)
    if epoch < ramp:
        return phase.learning_rate * epoch / ramp
    done = (epoch - ramp) / (phase.epochs - ramp)
    if shape == "cosine":
        return phase.learning_rate * (1 + math.cos(math.pi * done)) / 2
    return phase.learning_rate * min((1 - done) / _DECAY_SHARE, 1)


def teacher_of(epoch: int) -> int:
    """The index of the branch that has the first view, which is the weak one."""
    return epoch % 2


class Roles(NamedTuple):
    """Who reads the unlabeled images, and who learns from that."""

    teachers: list[int]
    pupils: list[int]
    is_detached: bool  # the teachers use the averaged weights, and see the images as rendered


def roles(phase: CrossTrainSettings, epoch: int) -> Roles:
    if phase.teacher == "ensemble":
        return Roles([0, 1], [0, 1], is_detached=True)
    return Roles([teacher_of(epoch)], [1 - teacher_of(epoch)], is_detached=False)


def strong_views(views: Views, branches: int, epoch: int) -> list[bool]:
    """Whether each view is strong. The teacher has the first, and its pupil the last."""
    strong = {
        "weak_to_strong": [False, True],
        "all_weak": [False],
        "all_strong": [True, True],
        "shared": [True],
    }[views]
    return strong if branches == 2 else [strong[0 if teacher_of(epoch) == 0 else -1]]
