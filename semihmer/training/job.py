"""One training stage, fully described, so that other processes can run it."""

from pathlib import Path

from pydantic import BaseModel

from semihmer.settings.model import ModelSettings
from semihmer.settings.runtime import RuntimeSettings
from semihmer.settings.training import (
    AugmentSettings,
    CrossTrainSettings,
    PhaseSettings,
    TrainSettings,
)


class WarmUp(BaseModel):
    start_from: Path | None = None
    model: ModelSettings
    phase: PhaseSettings


class CrossTrain(BaseModel):
    start_from: Path
    unlabeled: Path
    phase: CrossTrainSettings


class Job(BaseModel):
    name: str
    task: WarmUp | CrossTrain
    train: TrainSettings
    augment: AugmentSettings
    runtime: RuntimeSettings
    parts: list[str] = []  # the user's own classes, each as FILE.py:CLASS
    labelled: Path  # holds the shards of train and the validation sets
    composed: Path | None = None
    origin: Path | None = None  # the model that the whole run adapts, if any
    checkpoints: Path  # must be used by this job alone
    model_file: Path
    curves_file: Path
    live: Path | None = None  # for DVCLive

    @property
    def per_node(self) -> int:
        return self.train.devices // self.runtime.nodes
