"""Greedy decoding of one branch, kept on the device."""

import torch
from torch import Tensor

from semihmer.latex.vocabulary import END_ID, START_ID
from semihmer.model.decoder import Decoder
from semihmer.model.memory import Memory, State


@torch.no_grad()
def greedy(
    decoder: Decoder, memory: Memory, steps: int, lengths: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Tokens (B, steps) and their probabilities; what follows a row's end is meaningless.

    With `lengths`, each row takes just that many steps, whatever it writes.
    """
    device = memory.values.device
    rows = torch.arange(len(memory.values), device=device)
    tokens = torch.full((len(rows), steps), END_ID, device=device)
    probabilities = torch.zeros(len(rows), steps, device=device)
    state, token = decoder.start(memory), torch.full((len(rows), 1), START_ID, device=device)
    going = torch.ones_like(rows, dtype=torch.bool)
    check_every = 1 if device.type == "cpu" else 8  # on a GPU, a check waits for the device
    for step in range(steps):
        logits, state = decoder.step(memory, state, token)
        probability, token = logits.softmax(-1).max(-1)
        tokens[rows, step], probabilities[rows, step] = token[:, 0], probability[:, 0].float()
        going &= token[:, 0] != END_ID if lengths is None else lengths[rows] > step + 1
        if (step + 1) % check_every == 0 and not going.all():
            kept = going.nonzero()[:, 0]
            if not len(kept):
                break
            memory, state = memory.select(kept), State(*(tensor[kept] for tensor in state))
            rows, token, going = rows[kept], token[kept], going[kept]
    return tokens, probabilities
