"""Greedy decoding, kept on the device."""

from collections.abc import Sequence

import torch
from torch import Tensor

from semihmer.latex.vocabulary import END_ID, START_ID
from semihmer.model.decoder import Decoder
from semihmer.model.memory import Memory, State


def greedy(
    decoder: Decoder, memory: Memory, steps: int, lengths: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Tokens (B, steps) and their probabilities; what follows a row's end is meaningless.

    With `lengths`, each row takes just that many steps, whatever it writes.
    """
    return greedy_together([decoder], [memory], steps, lengths)[:2]


@torch.no_grad()
def greedy_together(
    decoders: Sequence[Decoder],
    memories: Sequence[Memory],
    steps: int,
    lengths: Tensor | None = None,
) -> tuple[Tensor, Tensor, Tensor]:
    """As `greedy`, by the decoders' mean probability, with their mean attention (B, steps, N)."""
    images, cells, _ = memories[0].values.shape
    device = memories[0].values.device
    rows = torch.arange(images, device=device)
    tokens = torch.full((images, steps), END_ID, device=device)
    probabilities = torch.zeros(images, steps, device=device)
    attention = torch.zeros(images, steps, cells, device=device)
    states = [decoder.start(memory) for decoder, memory in zip(decoders, memories, strict=True)]
    token = torch.full((images, 1), START_ID, device=device)
    going = torch.ones_like(rows, dtype=torch.bool)
    check_every = 1 if device.type == "cpu" else 8  # on a GPU, a check waits for the device
    for step in range(steps):
        taken = [d.step(m, s, token) for d, m, s in zip(decoders, memories, states, strict=True)]
        states = [state for _, state in taken]
        probability, token = torch.stack([z for z, _ in taken]).softmax(-1).mean(0).max(-1)
        tokens[rows, step], probabilities[rows, step] = token[:, 0], probability[:, 0].float()
        attention[rows, step] = torch.cat([s.attention for s in states], 1).mean(1).float()
        going &= token[:, 0] != END_ID if lengths is None else lengths[rows] > step + 1
        if (step + 1) % check_every == 0 and not going.all():
            kept = going.nonzero()[:, 0]
            if not len(kept):
                break
            memories = [memory.select(kept) for memory in memories]
            states = [State(*(tensor[kept] for tensor in state)) for state in states]
            rows, token, going = rows[kept], token[kept], going[kept]
    return tokens, probabilities, attention
