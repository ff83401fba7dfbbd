"""The attention decoder, over a known sequence or one step at a time.

B images, K hypotheses each, N cells, T steps, V tokens.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.nn.utils.rnn import pad_sequence

from semihmer.latex.vocabulary import START_ID
from semihmer.model.attention import AdditiveAttention, Grid, LightAttention, Scorer
from semihmer.model.gdcm import DynamicCounting, remaining_counts, written
from semihmer.model.reused import Reused
from semihmer.settings.model import ModelSettings


@dataclass
class Memory:
    """What the decoder reads of a batch of images."""

    keys: Tensor  # (B, N, attention)
    values: Tensor  # (B, N, channels)
    padding: Tensor  # (B, 1, N): 0 on an image's own cells, -inf elsewhere
    counts: Tensor  # (B, 1, V)
    first_hidden: Tensor  # (B, 1, hidden)
    kernel: Tensor
    grid: Grid

    def select(self, rows: Tensor) -> "Memory":
        per_image = (self.keys, self.values, self.padding, self.counts, self.first_hidden)
        keys, values, padding, counts, hidden = (tensor[rows] for tensor in per_image)
        return Memory(keys, values, padding, counts, hidden, self.kernel, self.grid)


class State(NamedTuple):
    """Each is (B, K, ...)."""

    hidden: Tensor
    context: Tensor
    coverage: Tensor  # attention summed over the steps before the last
    attention: Tensor  # of the last step
    remaining: Tensor


class Decoder(nn.Module):
    inked: Tensor

    def __init__(self, settings: ModelSettings, channels: int, inked: list[bool]) -> None:
        super().__init__()
        tokens, hidden = len(inked), settings.hidden_size
        self.register_buffer("inked", torch.tensor(inked, dtype=torch.float32), persistent=False)
        kind: Any = {"additive": AdditiveAttention, "light": LightAttention}[settings.attention]
        self.attention = kind(channels, hidden, settings.attention_size)
        fed_back = self.attention.value_size if self.attention.feeds_context else 0
        self.first_hidden = nn.Linear(channels, hidden)
        self.embedding = nn.Embedding(tokens, settings.embedding_size)
        self.gru = nn.GRU(settings.embedding_size + fed_back, hidden, batch_first=True)
        self.from_hidden = nn.Linear(hidden, hidden)
        self.from_embedding = nn.Linear(settings.embedding_size, hidden)
        self.from_context = nn.Linear(self.attention.value_size, hidden)
        self.from_counts = nn.Linear(tokens, hidden)
        self.dropout = nn.Dropout(settings.dropout)
        self.classifier = nn.Linear(hidden, tokens)
        self.gdcm = DynamicCounting(tokens) if settings.gdcm else None

    def remember(self, cells: Tensor, mask: Tensor, counts: Tensor) -> Memory:
        """From features (B, N, C) that are zero on padding, a mask (B, H, W) and counts (B, V)."""
        keys, values = self.attention.keys_and_values(cells, mask)
        valid = mask.flatten(1)[:, None]
        mean = cells.sum(1, keepdim=True) / valid.sum(2, keepdim=True)
        hidden, grid = self.first_hidden(mean).tanh(), (mask.shape[1], mask.shape[2])
        kernel = self.attention.kernel()
        return Memory(keys, values, valid.log(), counts[:, None], hidden, kernel, grid)

    def start(self, memory: Memory, width: int = 1) -> State:
        images, cells, channels = memory.values.shape
        return State(
            hidden=memory.first_hidden.expand(-1, width, -1),
            context=memory.values.new_zeros(images, width, channels),
            coverage=memory.values.new_zeros(images, width, cells),
            attention=memory.values.new_zeros(images, width, cells),
            remaining=memory.counts.expand(-1, width, -1),
        )

    def step(self, memory: Memory, state: State, previous: Tensor) -> tuple[Tensor, State]:
        """Logits (B, K, V) for the token after `previous` (B, K)."""
        embedded = self.embedding(previous)
        hidden = self._recur(embedded, state.context, state.hidden)
        scorer = self.attention.scorer(memory.keys, memory.kernel, memory.grid)
        coverage, attention = self._look(
            scorer, memory, hidden, previous, state.coverage, state.attention
        )
        context = attention @ memory.values
        logits, remaining = self._classify(memory, hidden, embedded, context), state.remaining
        if self.gdcm:
            logits, remaining = (
                self.gdcm(logits, remaining),
                remaining - written(logits, self.inked),
            )
        return logits, State(hidden, context, coverage, attention, remaining)

    def forward(self, memory: Memory, targets: Tensor, lengths: list[int]) -> tuple[Tensor, Tensor]:
        """Teacher forcing: logits (B, T, V) and attention (B, T, N).

        `lengths` must not rise, so that finished rows can leave from the end of the batch.
        """
        previous = F.pad(targets[:, :-1], (1, 0), value=START_ID)
        embedded = self.embedding(previous)
        feeds_context = self.attention.feeds_context
        # Without feedback only attention is sequential: the rest runs once over all steps.
        inputs = (
            embedded if feeds_context else self.gru(embedded, memory.first_hidden[:, 0][None])[0]
        )
        scorer = self.attention.scorer(memory.keys, memory.kernel, memory.grid)
        values = Reused(memory.values) if feeds_context else None
        hidden, context, coverage, attention, _ = self.start(memory)
        hiddens, attentions = [], []
        for step, given in enumerate(inputs.split(1, 1)):
            rows = sum(length > step for length in lengths)
            if rows < len(hidden):
                hidden, context, coverage, attention = (
                    tensor[:rows] for tensor in (hidden, context, coverage, attention)
                )
            hidden = self._recur(given[:rows], context, hidden) if values else given[:rows]
            last_token = previous[:rows, step, None]
            coverage, attention = self._look(
                scorer, memory, hidden, last_token, coverage, attention
            )
            if values:
                context = values.times(attention)
            hiddens.append(hidden)
            attentions.append(attention)
        attention = pad_sequence(attentions)[:, :, 0]
        hidden = pad_sequence(hiddens)[:, :, 0] if feeds_context else inputs
        logits = self._classify(memory, hidden, embedded, attention @ memory.values)
        if self.gdcm:
            logits = self.gdcm(logits, remaining_counts(memory.counts, logits, self.inked))
        return logits, attention

    def _recur(self, embedded: Tensor, context: Tensor, hidden: Tensor) -> Tensor:
        given = torch.cat([embedded, context], -1) if self.attention.feeds_context else embedded
        weights: Any = self.gru.all_weights[0]
        return torch.gru_cell(given.flatten(0, 1), hidden.flatten(0, 1), *weights).view_as(hidden)

    def _look(
        self,
        scorer: Scorer,
        memory: Memory,
        hidden: Tensor,
        previous: Tensor,
        coverage: Tensor,
        last: Tensor,
    ) -> tuple[Tensor, Tensor]:
        if self.attention.feeds_context:
            # A brace looks ahead at the next symbol without having read it.
            coverage = torch.addcmul(coverage, last.detach(), self.inked[previous][..., None])
        else:
            coverage = coverage + last
        scores = scorer(hidden, coverage, last) + memory.padding[: len(hidden)]
        return coverage, scores.softmax(-1)

    def _classify(
        self, memory: Memory, hidden: Tensor, embedded: Tensor, context: Tensor
    ) -> Tensor:
        merged = (
            self.from_hidden(hidden)
            + self.from_embedding(embedded)
            + self.from_context(context)
            + self.from_counts(memory.counts)
        )
        if self.attention.feeds_context:
            merged = F.gelu(merged)
        logits: Tensor = self.classifier(self.dropout(merged))
        return logits
