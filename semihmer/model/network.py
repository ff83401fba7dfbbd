"""One encoder shared by branches that each count and decode. B images, N cells, V tokens."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.counting import CountingPath, PointwisePath
from semihmer.model.decoder_state import Memory
from semihmer.model.encoder import valid_cells
from semihmer.model.parts import Parts, make_decoder, make_encoder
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
    def __init__(
        self, settings: ModelSettings, channels: int, vocabulary: Vocabulary, parts: Parts = ()
    ) -> None:
        super().__init__()
        tokens = len(vocabulary)
        self.counting = nn.ModuleList(
            [CountingPath(channels, tokens, kernel) for kernel in (3, 5)]
            if settings.counting == "multi_scale"
            else [PointwisePath(channels, tokens)]
        )
        self.decoder = make_decoder(settings, channels, vocabulary.inked, parts)

    def forward(self, features: Features) -> Reading:
        maps, mask = features
        valid = mask.flatten(1)[..., None]
        cell_logits = torch.stack([path(maps, valid) for path in self.counting]).to(mask.dtype)
        # Mixed precision ends here: the decoder's many small steps lose more than they gain.
        with torch.autocast(maps.device.type, enabled=False):
            counts = (valid.transpose(1, 2) @ cell_logits.sigmoid())[:, :, 0]
            cells = maps.flatten(2).transpose(1, 2).to(mask.dtype)
            return Reading(self.decoder.remember(cells, mask, counts.mean(0)), cell_logits, counts)


class Network(nn.Module):
    def __init__(self, settings: ModelSettings, vocabulary: Vocabulary, parts: Parts = ()) -> None:
        """`parts` are the user's own classes, if the settings name any."""
        super().__init__()
        self.settings, self.vocabulary = settings, vocabulary
        self.encoder = make_encoder(settings, parts)
        self.branches: Any = nn.ModuleList(
            Branch(settings, self.encoder.channels, vocabulary, parts)
            for _ in range(settings.branches)
        )
        self.to(memory_format=torch.channels_last)

    def encode(self, images: Tensor, sizes: Tensor) -> Features:
        """Of images (B, 1, H, W) with ink 1 on 0, and each one's own height and width (B, 2)."""
        maps = self.encoder(images, sizes)
        mask = valid_cells(sizes, maps, self.encoder.stride)
        return Features(maps * mask, mask[:, 0].to(images.dtype))

    def memories(self, images: Tensor, sizes: Tensor) -> list[Memory]:
        """All that each branch's decoder needs to read the images."""
        features = self.encode(images, sizes)
        return [branch(features).memory for branch in self.branches]
