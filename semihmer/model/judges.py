"""What the small networks that prepare a page have in common."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import torch
from safetensors.torch import load_file, save
from torch import Tensor, nn

from semihmer.files import write_bytes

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


def shipped(judge: nn.Module, name: str) -> nn.Module:
    judge.load_state_dict(load_file(_SHIPPED / f"{name}.safetensors"))
    return judge.eval()
