"""The teacher's greedy decoding. It stays on the device, which a reader's search cannot."""

from collections.abc import Sequence

import torch
from torch import Tensor

from semihmer.latex.vocabulary import END_ID, START_ID
from semihmer.model.decoder import Decoder
from semihmer.model.decoder_state import Memory
from semihmer.model.ensemble import Ensemble


def greedy(decoder: Decoder, memory: Memory, steps: int) -> tuple[Tensor, Tensor]:
    """Tokens (B, steps) and their probabilities; what follows a row's end is meaningless."""
    return greedy_together([decoder], [memory], steps)[:2]


@torch.no_grad()
def greedy_together(
    decoders: Sequence[Decoder], memories: Sequence[Memory], steps: int
) -> tuple[Tensor, Tensor, Tensor]:
    """As `greedy`, by the decoders' ensemble, with their mean attention (B, steps, N)."""
    images, cells, _ = memories[0].values.shape
    device = memories[0].values.device
    rows = torch.arange(images, device=device)
    tokens = torch.full((images, steps), END_ID, device=device)
    probabilities = torch.zeros(images, steps, device=device)
    attention = torch.zeros(images, steps, cells, device=device)
    ensemble, token = Ensemble(decoders, [memories]), torch.full_like(tokens[:, :1], START_ID)
    going = torch.ones_like(rows, dtype=torch.bool)
    check_every = 1 if device.type == "cpu" else 8  # on a GPU, a check waits for the device
    for step in range(steps):
        logits, looked = ensemble.step(token)
        probability, token = logits.softmax(-1).max(-1)
        tokens[rows, step], probabilities[rows, step] = token[:, 0], probability[:, 0].float()
        attention[rows, step] = looked[:, 0].float()
        going &= token[:, 0] != END_ID
        if (step + 1) % check_every == 0 and not going.all():
            kept = going.nonzero()[:, 0]
            if not len(kept):
                break
            rows, token, going = rows[kept], token[kept], going[kept]
            ensemble.keep(kept, torch.zeros_like(token))
    return tokens, probabilities, attention
