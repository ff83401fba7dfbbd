"""The small networks that judge a page's layout, and their files."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from safetensors.torch import load_file, save
from torch import Tensor, nn

from semihmer.detector.file import shipped_detector
from semihmer.detector.maps import Maps
from semihmer.detector.network import Detector
from semihmer.files import write_bytes
from semihmer.ink.drawing import Image
from semihmer.layout.cuts import Strip
from semihmer.layout.judges import stacked_strips
from semihmer.layout.tilt import ANGLES

_SHIPPED = Path(__file__).parent.parent / "pretrained"


def convolutions(channels: Sequence[int]) -> nn.Sequential:
    """Each that changes the width halves the resolution."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(channels):
        stride = 1 if inputs == outputs else 2
        layers += [
            nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False),
            nn.BatchNorm2d(outputs),
            nn.ReLU(),
        ]
    return nn.Sequential(*layers)


class Judge(nn.Module):
    """Of cuts between lines."""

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
        inked = nn.functional.max_pool1d(strips.amax((1, 2))[:, None], 8, ceil_mode=True) > 0
        columns = columns * inked
        pooled = torch.cat([columns.amax(2), columns.sum(2) / inked.sum(2).clamp_min(1)], 1)
        logits: Tensor = self.verdict(pooled)[:, 0]
        return logits


def stack_strips(strips: Sequence[Strip]) -> Tensor:
    return torch.from_numpy(stacked_strips(strips))


class TiltJudge(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.features = convolutions([1, 12, 32, 48, 48, 64, 64])
        self.verdict = nn.Sequential(nn.Linear(128, 96), nn.ReLU(), nn.Linear(96, len(ANGLES)))

    def forward(self, thumbnails: Tensor) -> Tensor:
        """Bytes (B, H, W) to the logits (B, angles)."""
        cells = self.features(thumbnails[:, None] / 255).flatten(2)
        logits: Tensor = self.verdict(torch.cat([cells.amax(2), cells.mean(2)], 1))
        return logits


class TorchJudges:
    """The shipped weights, unless a model has a detector of its own."""

    def __init__(self, detector: Detector | None = None) -> None:
        self._detector = detector

    @torch.inference_mode()
    def formula_maps(self, view: Image) -> Maps:
        return (self._detector or shipped_detector()).maps(torch.from_numpy(view)[None])[0].numpy()

    @torch.inference_mode()
    def between_lines(self, strip: Strip) -> float:
        return float(shipped(Judge)(stack_strips([strip])).sigmoid())

    @torch.inference_mode()
    def tilt_chances(self, thumbnail: Image) -> NDArray[np.floating]:
        logits: Tensor = shipped(TiltJudge)(torch.from_numpy(thumbnail)[None])
        return logits[0].softmax(0).numpy()


def shipped_file(kind: type[nn.Module]) -> Path:
    return _SHIPPED / ("lines.safetensors" if kind is Judge else "tilt.safetensors")


@cache
def shipped(kind: type[nn.Module]) -> nn.Module:
    judge = kind()
    judge.load_state_dict(load_file(shipped_file(kind)))
    return judge.eval()


def learner(judge: nn.Module, steps: int) -> Callable[[Tensor], None]:
    """Call the result with each step's loss."""
    judge.to(memory_format=torch.channels_last)
    optimizer = torch.optim.AdamW(judge.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 4e-3, steps + 2, pct_start=0.15)

    def learn(loss: Tensor) -> None:
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()

    return learn


def save_judge(judge: nn.Module, path: Path) -> None:
    weights = {name: tensor.contiguous() for name, tensor in judge.state_dict().items()}
    write_bytes(path, save(weights, {"version": "1"}))
