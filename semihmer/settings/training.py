"""Settings for warm-up and cross-training."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from semihmer.settings.base import Section
from semihmer.settings.photograph import PhotographSettings, Share

Views = Literal["weak_to_strong", "all_weak", "all_strong", "shared"]


class AugmentSettings(Section):
    """The paper's warps of the strong view (Table 3), then our additions."""

    distort: Share = 1.0
    """Probability of the distort warp."""
    stretch: Share = 0.5
    """Probability of the stretch warp."""
    perspective: Share = 0.3
    """Probability of the perspective warp."""
    warp_strength: Share = 0.4
    """Largest move of a control point, in symbol sizes."""
    zoom: float = Field(default=1.0, ge=0.5, le=1)
    """Mean size of training views, relative to the rendered images that are read afterwards."""
    scale: float = Field(default=0.0, ge=0, le=0.5)
    """Largest change of any view's size, as a share; the aspect changes by half as much."""
    slant: float = Field(default=0.0, ge=0, le=0.6)
    """Largest shear of the strong view; the ink also turns a little."""
    pen: float = Field(default=0.0, ge=0, le=0.7)
    """Largest change of its pen width, as the logarithm of the factor."""
    blur: Share = 0.0
    """Probability that it is blurred."""
    swap_symbols: Share = 0.0
    """Probability that about half of a formula's symbols give way to other ink."""
    recombine: Share = 0.0
    """Probability that a script, fraction part or radicand comes from another formula."""
    photograph: PhotographSettings = PhotographSettings()


class TrainSettings(Section):
    """Common to both training stages."""

    seed: NonNegativeInt = 0
    """Decides the first weights, the batches and the augmentation."""
    devices: PositiveInt = 1
    """Processes over all nodes: a GPU each, or a share of the CPU's cores."""
    precision: Literal["float32", "bfloat16", "auto"] = "float32"
    """float32, bfloat16 (mixed), or auto: mixed where the hardware computes it natively."""
    batch_size: PositiveInt = 12
    """Most labelled images in a step, over all devices."""
    batch_pixels: int = Field(default=1_000_000, ge=4096)
    """Most pixels in one device's batch, padding included. This bounds memory."""
    optimizer: Literal["adadelta", "adamw", "muon"] = "adadelta"
    """adadelta (the paper's), adamw, or muon (for inner matrices, with adamw for the rest)."""
    weight_decay: NonNegativeFloat = 1e-4
    """As that optimiser defines it."""
    clip_norm: PositiveFloat = 100.0
    """Largest norm of the gradient."""
    schedule: Literal["cosine", "trapezoid"] = "cosine"
    """After the ramp: cosine to zero, or trapezoid (flat, then linear over the last 60%)."""
    label_smoothing: float = Field(default=0.0, ge=0, lt=1)
    """On the true labels."""
    attention_guidance: NonNegativeFloat = 0.0
    """Weight of the loss that draws attention to each token's annotated symbol."""
    counting_guidance: NonNegativeFloat = 0.0
    """Weight of the loss that classifies the cells under each annotated symbol."""
    average_weights: float = Field(default=0.0, ge=0, lt=1)
    """Decay per step of a moving average that is validated and kept; 0 is off."""
    start_share: float = Field(default=0.0, ge=0, lt=1)
    """Share of start_from's weights in those that are validated and kept, so it forgets less."""


class PhaseSettings(Section):
    """Both branches learn from the labels alone."""

    epochs: NonNegativeInt = 240
    """Passes over the labelled set."""
    learning_rate: PositiveFloat = 2.0
    """The peak rate."""
    ramp_epochs: NonNegativeFloat = 1.0
    """The rate rises from 0 over this many epochs."""
    views: Views = "weak_to_strong"
    """weak_to_strong, all_weak, all_strong (Table 4), or shared: one strong view for both."""
    composed_ratio: float = Field(default=1.0, ge=0, le=100)
    """Composed formulas in an epoch for each real one, if compose.count is not 0."""
    lone_symbols: Share = 0.0
    """Probability that one sample of a batch gives way to a single annotated symbol."""
    validate_every: PositiveInt = 1
    """Epochs between validations."""
    keep: Literal["best", "last"] = "best"
    """Which weights: the best on validation, or the last, for a set too small to tell."""


class CrossTrainSettings(PhaseSettings):
    """The branches also teach each other, on labelled and unlabeled images."""

    learning_rate: PositiveFloat = 0.2
    """The peak rate."""
    ramp_epochs: NonNegativeFloat = 0.0
    """The rate rises from 0 over this many epochs."""
    pseudo_weight: NonNegativeFloat = Field(default=1e-3, alias="lambda")
    """Weight of both pseudo-label losses (Table 5); 0 is the control without them (Table 3)."""
    teacher: Literal["branch", "ensemble"] = "branch"
    """Who reads unlabeled images: the weak branch (the paper's), or the ensemble, for both."""
    pseudo_guidance: bool = False
    """The teacher's attention stands in for symbol annotations on unlabeled images."""
    unlabeled_strength: float = Field(default=1.0, ge=1, le=2.5)
    """Factor on the warps, slant and pen variation of unlabeled images."""
    confidence: Share = 0.0
    """Pseudo-label tokens less probable than this are masked."""
    unlabeled_ratio: float = Field(default=1.0, gt=0, le=4)
    """Size of the unlabeled batch, relative to the labelled one."""
    unlabeled_norm: Literal["batch", "running"] = "batch"
    """Batch norm's statistics for that batch: its own, or the labelled images' running ones."""
