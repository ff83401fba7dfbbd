"""Several decoders that read as one. B images, K hypotheses each, N cells, V tokens."""

from collections.abc import Sequence

import torch
from torch import Tensor

from semihmer.model.decoder import Decoder
from semihmer.model.decoder_state import Memory


def combined(logits: Sequence[Tensor]) -> Tensor:
    """What "ensemble" means everywhere: the mean of the members' logits."""
    return torch.stack(list(logits)).mean(0)


class Ensemble:
    """Decodes a token at a time. `views` has each decoder's memory for each size of the images."""

    def __init__(self, decoders: Sequence[Decoder], views: Sequence[Sequence[Memory]]) -> None:
        self._per_view, self._decoders = len(decoders), list(decoders) * len(views)
        self._memories = [memory for view in views for memory in view]
        members = zip(self._decoders, self._memories, strict=True)
        self._states = [decoder.start(memory) for decoder, memory in members]

    def step(self, previous: Tensor) -> tuple[Tensor, Tensor]:
        """Logits (B, K, V) for the token after `previous`, and the first view's mean attention."""
        members = zip(self._decoders, self._memories, self._states, strict=True)
        steps = [decoder.step(memory, state, previous) for decoder, memory, state in members]
        self._states = [state for _, state in steps]
        attention = torch.stack([state.attention for state in self._states[: self._per_view]])
        return combined([logits for logits, _ in steps]), attention.mean(0)

    def keep(self, images: Tensor, parents: Tensor) -> None:
        """Goes on with these images alone, whose hypotheses continue `parents` (images, K)."""
        if len(images) < len(self._memories[0].values):
            self._memories = [memory.select(images) for memory in self._memories]
        self._states = [state.select(images[:, None], parents) for state in self._states]
