"""One encoder shared by branches that each count and decode."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.compact import CompactEncoder
from semihmer.model.counting import CountingPath, PointwisePath
from semihmer.model.decoder import Decoder
from semihmer.model.densenet import DenseNet
from semihmer.model.masks import valid_cells
from semihmer.model.memory import Memory
from semihmer.settings.model import ModelSettings


class Features(NamedTuple):
    maps: Tensor  # (B, C, H, W), zero on padding
    mask: Tensor  # (B, H, W)


class Reading(NamedTuple):
    """A branch's view of a batch, before any decoding."""

    memory: Memory
    cell_logits: Tensor  # (paths, B, N, V)
    counts: Tensor  # (paths, B, V)


class Branch(nn.Module):
    def __init__(self, settings: ModelSettings, channels: int, vocabulary: Vocabulary) -> None:
        super().__init__()
        tokens = len(vocabulary)
        self.counting = nn.ModuleList(
            [CountingPath(channels, tokens, kernel) for kernel in (3, 5)]
            if settings.counting == "multi_scale"
            else [PointwisePath(channels, tokens)]
        )
        self.decoder = Decoder(settings, channels, vocabulary.inked)

    def forward(self, features: Features) -> Reading:
        maps, mask = features
        valid = mask.flatten(1)[..., None]
        cell_logits = torch.stack([path(maps, valid) for path in self.counting]).to(mask.dtype)
        # Mixed precision ends here: the decoder's many small steps lose more than they gain.
        with torch.autocast(maps.device.type, enabled=False):
            counts = (valid.mT @ cell_logits.sigmoid())[:, :, 0]
            cells = maps.flatten(2).mT.to(mask.dtype)
            return Reading(self.decoder.remember(cells, mask, counts.mean(0)), cell_logits, counts)


class Network(nn.Module):
    def __init__(self, settings: ModelSettings, vocabulary: Vocabulary) -> None:
        super().__init__()
        self.settings, self.vocabulary = settings, vocabulary
        self.encoder: DenseNet | CompactEncoder = (
            DenseNet()
            if settings.encoder == "densenet"
            else CompactEncoder(
                settings.compact_channels, settings.compact_blocks, settings.compact_context
            )
        )
        self.branches: Any = nn.ModuleList(
            Branch(settings, self.encoder.channels, vocabulary) for _ in range(settings.branches)
        )
        self.to(memory_format=torch.channels_last)

    def encode(self, images: Tensor, sizes: Tensor) -> Features:
        maps = self.encoder(images, sizes)
        mask = valid_cells(sizes, maps, self.encoder.stride)[:, 0]
        return Features(maps, mask.to(images.dtype))
