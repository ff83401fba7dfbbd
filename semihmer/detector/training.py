"""Trains a detector."""

import time
from pathlib import Path
from random import Random

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from semihmer.detector.examples import WINDOW, Examples
from semihmer.detector.file import SHIPPED, load_detector
from semihmer.detector.maps import maps_of
from semihmer.detector.network import Detector
from semihmer.model.hardware import best_device, has_native_bfloat16, tune_process
from semihmer.progress import Progress
from semihmer.settings.detector import DetectorSettings
from semihmer.settings.runtime import RuntimeSettings
from semihmer.training.checkpoints import last_good_checkpoint, save_checkpoint
from semihmer.training.optimizers import Muon

_BATCH = 4
_RATES = {"random": 3e-3, "shipped": 5e-4}
_RAMP_STEPS, _DECAY_SHARE = 100, 0.6


def train_detector(
    examples: Examples, settings: DetectorSettings, runtime: RuntimeSettings, checkpoints: Path
) -> Detector:
    """A checkpoint holds only the weights, since the optimisers' averages soon build up again."""
    tune_process()
    torch.manual_seed(settings.seed)
    detector, first = load_detector(SHIPPED) if settings.start == "shipped" else Detector(), 0
    if snapshot := last_good_checkpoint(checkpoints, discard_damaged=True):
        detector.load_state_dict(snapshot[0])
        first = snapshot[1]["step"]
    place = best_device(wanted=runtime.device)
    detector.to(place).to(memory_format=torch.channels_last).train()
    optimizers = _optimizers(detector)
    progress, saved = Progress("detector", settings.steps, first), time.monotonic()
    for step in range(first, settings.steps):
        views, wanted = _batch(examples, Random(f"{settings.seed} {step}"), place)
        with torch.autocast(place.type, torch.bfloat16, enabled=has_native_bfloat16(place)):
            maps = detector(views)
        detector.zero_grad()
        (loss := _loss(maps.float(), wanted)).backward()
        share = min((step + 1) / _RAMP_STEPS, (1 - step / settings.steps) / _DECAY_SHARE, 1)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = _RATES[settings.start] * share
            optimizer.step()
        if progress.due():
            progress.report(step + 1, f"loss {loss.item():.3f}")
        if time.monotonic() - saved >= runtime.checkpoint_seconds:
            save_checkpoint(checkpoints, step + 1, (detector.state_dict(), {"step": step + 1}))
            saved = time.monotonic()
    return detector.cpu().eval()


def _optimizers(detector: Detector) -> tuple[torch.optim.Optimizer, ...]:
    weights = [*detector.parameters()]
    inner = [own for own in weights if own.ndim > 1 and min(own.shape[:2]) > 3]
    rest = [own for own in weights if all(own is not other for other in inner)]
    return Muon(inner, 0.05, exact=False), torch.optim.AdamW(rest, weight_decay=0)


def _batch(examples: Examples, rng: Random, place: torch.device) -> tuple[Tensor, Tensor]:
    pages = [examples(rng) for _ in range(_BATCH)]
    views = np.array([page.view for page in pages])
    wanted = np.array([maps_of(page.boxes, WINDOW) for page in pages])
    return torch.from_numpy(views).to(place), torch.from_numpy(wanted).to(place)


def _loss(maps: Tensor, wanted: Tensor) -> Tensor:
    core, logits = wanted[:, 0], maps[:, 0]
    cells = core.sum() + 1
    # A false gap or bridge is only a few cells, and it costs a whole formula.
    misses = (logits.detach().sigmoid() - core).abs()
    cores = F.binary_cross_entropy_with_logits(logits, core, 0.5 + misses)
    distances = ((maps[:, 1:] - wanted[:, 1:]).abs().sum(1) * core).sum() / cells
    return 6 * cores + distances
