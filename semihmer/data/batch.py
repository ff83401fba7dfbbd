"""Images and labels as tensors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from semihmer.data.batching import padded
from semihmer.ink.drawing import Image


def stack_images(images: Sequence[Image]) -> tuple[Tensor, Tensor]:
    """Pixels (B, 1, H, W) with ink 1 on 0, and each image's own height and width (B, 2)."""
    sizes = np.array([image.shape for image in images])
    pixels = np.zeros((len(images), 1, *map(padded, sizes.max(0).tolist())), np.uint8)
    for canvas, image in zip(pixels, images, strict=True):
        canvas[0, : image.shape[0], : image.shape[1]] = image
    return torch.from_numpy(pixels).float().mul_(1 / 255), torch.from_numpy(sizes)


@dataclass(frozen=True)
class Batch:
    """V views of B samples, the longest label first."""

    ids: list[str]
    images: Tensor  # (V, B, 1, H, W)
    sizes: Tensor  # (B, 2)
    centres: Tensor  # (V, B, T, 2); without labels, landmarks instead
    targets: Tensor  # (B, T), each closed and padded by the end mark
    lengths: list[int]  # with the end mark; on the host, to steer loops without a device sync
    as_rendered: "Batch | None" = None  # the same samples in their own size, for a teacher

    def to(self, device: torch.device) -> "Batch":
        return self._mapped(lambda tensor: tensor.to(device, non_blocking=True))

    def pin_memory(self) -> "Batch":
        return self._mapped(Tensor.pin_memory)

    def _mapped(self, function: Callable[[Tensor], Tensor]) -> "Batch":
        return replace(
            self,
            images=function(self.images),
            sizes=function(self.sizes),
            centres=function(self.centres),
            targets=function(self.targets),
            as_rendered=self.as_rendered and self.as_rendered._mapped(function),
        )
