"""Checkpoints on disk: the last two, each named with its checksum."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from safetensors.torch import load, save
from torch import Tensor, frombuffer, uint8

from semihmer.files import atomic_file
from semihmer.progress import say

Snapshot = tuple[dict[str, Tensor], dict[str, Any]]  # tensors, and plain values


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _newest_first(folder: Path) -> list[Path]:
    return sorted(folder.glob("checkpoint-*.safetensors"), reverse=True)


def save_checkpoint(folder: Path, number: int, snapshot: Snapshot) -> None:
    tensors, values = snapshot
    text = frombuffer(bytearray(json.dumps(values).encode()), dtype=uint8)
    content = save({"values": text, **{name: t.cpu().contiguous() for name, t in tensors.items()}})
    with atomic_file(folder / f"checkpoint-{number:010}-{_checksum(content)}.safetensors") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # before an older one goes
    for old in _newest_first(folder)[2:]:
        old.unlink()


def last_good_checkpoint(folder: Path, discard_damaged: bool) -> Snapshot | None:
    for path in _newest_first(folder):
        content = path.read_bytes()
        if path.stem.endswith(_checksum(content)):
            tensors = load(content)
            return tensors, json.loads(tensors.pop("values").numpy().tobytes())
        if discard_damaged:
            say(f"warning: {path} is damaged; going back to the state before it")
            path.unlink()
    return None


def laid_out_like(weight: Tensor, values: Tensor) -> Tensor:
    """Files are row-major, but fused optimisers assume that moments share their weight's layout."""
    if values.shape != weight.shape or values.stride() == weight.stride():
        return values
    return weight.new_empty_strided(weight.shape, weight.stride()).copy_(values)
