"""The attention decoder, over a known sequence or one step at a time.

B images, K hypotheses each, N cells, T steps, V tokens.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.latex.vocabulary import START_ID
from semihmer.model.attention import AdditiveAttention
from semihmer.model.gdcm import DynamicCounting, remaining_counts, written
from semihmer.model.light_attention import LightAttention
from semihmer.model.memory import Memory, State
from semihmer.settings.model import ModelSettings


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
        keys, values, kernel = self.attention.prepare(cells, mask)
        valid = mask.flatten(1)[:, None]
        mean = cells.sum(1, keepdim=True) / valid.sum(2, keepdim=True)
        hidden, grid = self.first_hidden(mean).tanh(), (mask.shape[1], mask.shape[2])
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
        given = (
            torch.cat([embedded, state.context], -1) if self.attention.feeds_context else embedded
        )
        weights: Any = self.gru.all_weights[0]
        hidden = torch.gru_cell(given.flatten(0, 1), state.hidden.flatten(0, 1), *weights)
        hidden = hidden.unflatten(0, previous.shape)
        coverage, attention = self.attention.step(memory, state, hidden, self.inked[previous])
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
        rows = [sum(length > step for length in lengths) for step in range(lengths[0])]
        hidden, attention = self.attention.sequence(
            memory, self.gru, embedded, self.inked[previous], rows
        )
        logits = self._classify(memory, hidden, embedded, attention @ memory.values)
        if self.gdcm:
            logits = self.gdcm(logits, remaining_counts(memory.counts, logits, self.inked))
        return logits, attention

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
