"""The global dynamic counting module: a correction from what is still to be written."""

from torch import Tensor, nn


class DynamicCounting(nn.Module):
    def __init__(self, tokens: int) -> None:
        super().__init__()
        self.correction = nn.Linear(tokens, tokens)

    def forward(self, logits: Tensor, remaining: Tensor) -> Tensor:
        corrected: Tensor = logits + self.correction(remaining)
        return corrected


def written(logits: Tensor, inked: Tensor) -> Tensor:
    """How much of each counted token a step writes."""
    return logits.softmax(-1) * inked


def remaining_counts(counts: Tensor, logits: Tensor, inked: Tensor) -> Tensor:
    """For counts (B, 1, V) and logits (B, T, V): what is left before each step."""
    each_step = written(logits, inked)
    return counts - (each_step.cumsum(1) - each_step)
