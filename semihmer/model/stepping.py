"""An ensemble of decoders, one token at a time. B images, K hypotheses each, V tokens."""

from collections.abc import Sequence
from typing import Protocol

import torch
from torch import Tensor

from semihmer.model.decoder import Decoder
from semihmer.model.light_attention import LightAttention
from semihmer.model.memory import Memory, State
from semihmer.model.products import is_cpu_float32


class Steps(Protocol):
    def logits(self, previous: Tensor) -> Tensor:
        """The decoders' mean (B, K, V), for the token after `previous` (B, K)."""

    def looked_at(self) -> Tensor:
        """The cells (B, K) that the decoders attended to most, in the first memory of each.

        Those memories must come first, and be of one size.
        """

    def keep(self, images: Tensor, parents: Tensor) -> None:
        """Goes on with these images, whose hypotheses continue `parents` (images, K)."""


class TorchSteps:
    def __init__(self, decoders: Sequence[Decoder], memories: Sequence[Memory], width: int) -> None:
        self._decoders, self._memories = decoders, memories
        self._states = [d.start(m, width) for d, m in zip(decoders, memories, strict=True)]

    def logits(self, previous: Tensor) -> Tensor:
        members = zip(self._decoders, self._memories, self._states, strict=True)
        steps = [decoder.step(memory, state, previous) for decoder, memory, state in members]
        self._states = [state for _, state in steps]
        return torch.stack([logits for logits, _ in steps]).mean(0)

    def looked_at(self) -> Tensor:
        first = self._states[: len(set(self._decoders))]
        return torch.stack([state.attention for state in first]).sum(0).argmax(-1)

    def keep(self, images: Tensor, parents: Tensor) -> None:
        if len(images) < len(self._memories[0].values):
            self._memories = [memory.select(images) for memory in self._memories]
        self._states = [State(*(t[images[:, None], parents] for t in s)) for s in self._states]


def stepping(decoders: Sequence[Decoder], memories: Sequence[Memory], width: int) -> Steps:
    """The fastest way for these decoders."""
    is_light = all(isinstance(decoder.attention, LightAttention) for decoder in decoders)
    if is_light and is_cpu_float32(memories[0].values):
        from semihmer.model.light_steps import LightSteps  # slow to import

        return LightSteps(decoders, memories, width)
    return TorchSteps(decoders, memories, width)
