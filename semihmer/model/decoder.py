"""The attention decoder. B images, K hypotheses each, N cells, T steps, V tokens.

`step` is its one definition: training loops over it, and so does every search.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.nn.utils.rnn import pad_sequence

from semihmer.latex.vocabulary import START_ID
from semihmer.model.attention import Attention
from semihmer.model.decoder_state import Memory, State
from semihmer.model.gdcm import DynamicCounting, written
from semihmer.settings.model import ModelSettings


class Decoder(nn.Module):
    """The paper's: a GRU that reads the previous token, and an attention that reads the image."""

    feeds_context = False  # whether the GRU also reads the last step's context
    inked: Tensor  # (V,): 1 for the tokens that leave ink

    def __init__(
        self, settings: ModelSettings, channels: int, inked: list[bool], attention: Attention
    ) -> None:
        super().__init__()
        tokens, hidden, embedding = len(inked), settings.hidden_size, settings.embedding_size
        self.register_buffer("inked", torch.tensor(inked, dtype=torch.float32), persistent=False)
        self.attention = attention
        self.first_hidden = nn.Linear(channels, hidden)
        self.embedding = nn.Embedding(tokens, embedding)
        self.gru = nn.GRUCell(embedding + self.feeds_context * attention.value_size, hidden)
        self.from_hidden = nn.Linear(hidden, hidden)
        self.from_embedding = nn.Linear(embedding, hidden)
        self.from_context = nn.Linear(attention.value_size, hidden)
        self.from_counts = nn.Linear(tokens, hidden)
        self.dropout = nn.Dropout(settings.dropout)
        self.classifier = nn.Linear(hidden, tokens)
        self.gdcm = DynamicCounting(tokens) if settings.gdcm else None

    def remember(self, cells: Tensor, mask: Tensor, counts: Tensor) -> Memory:
        """From features (B, N, C) that are zero on padding, a mask (B, H, W) and counts (B, V)."""
        keys, values = self.attention.prepare(cells, mask)
        valid = mask.flatten(1)[:, None]
        mean = cells.sum(1, keepdim=True) / valid.sum(2, keepdim=True)
        hidden, grid = self.first_hidden(mean).tanh(), (mask.shape[1], mask.shape[2])
        return Memory(keys, values, valid.log(), counts[:, None], hidden, grid)

    def start(self, memory: Memory) -> State:
        """The state of one hypothesis for each image, before the first token."""
        images, cells, channels = memory.values.shape
        return State(
            hidden=memory.first_hidden,
            context=memory.values.new_zeros(images, 1, channels),
            attention=memory.values.new_zeros(images, 1, cells),
            coverage=memory.values.new_zeros(images, 1, cells),
            remaining=memory.counts,
        )

    def step(self, memory: Memory, state: State, previous: Tensor) -> tuple[Tensor, State]:
        """Logits (B, K, V) for the token after `previous` (B, K), and the new state."""
        embedded = self.embedding(previous)
        state = self.look(memory, self.advance(state, embedded), previous)
        logits = self.classify(self.merge(memory, state.hidden, embedded, state.context))
        if not self.gdcm:
            return logits, state
        remaining = state.remaining - written(logits, self.inked)
        return self.gdcm(logits, state.remaining), state._replace(remaining=remaining)

    def advance(self, state: State, embedded: Tensor) -> State:
        """The GRU reads the previous token."""
        given = torch.cat([embedded, state.context], -1) if self.feeds_context else embedded
        hidden = self.gru(given.flatten(0, 1), state.hidden.flatten(0, 1))
        return state._replace(hidden=hidden.view(state.hidden.shape))

    def look(self, memory: Memory, state: State, previous: Tensor) -> State:
        """The attention reads the image."""
        state = state._replace(coverage=state.coverage + self.newly_covered(state, previous))
        attention = (self.attention.step(memory, state) + memory.padding).softmax(-1)
        return state._replace(attention=attention, context=attention @ memory.values)

    def newly_covered(self, state: State, previous: Tensor) -> Tensor:
        return state.attention

    def merge(self, memory: Memory, hidden: Tensor, embedded: Tensor, context: Tensor) -> Tensor:
        """The sum in the paper's Eq. 1."""
        merged: Tensor = self.from_hidden(hidden) + self.from_embedding(embedded)
        return merged + self.from_context(context) + self.from_counts(memory.counts)

    def classify(self, merged: Tensor) -> Tensor:
        logits: Tensor = self.classifier(self.dropout(merged))
        return logits

    def forward(self, memory: Memory, targets: Tensor, lengths: list[int]) -> tuple[Tensor, Tensor]:
        """Teacher forcing: logits (B, T, V) and attention (B, T, N).

        `lengths` must not rise, so that finished rows can leave from the end of the batch.
        """
        previous, state = shifted(targets), self.start(memory)
        logits, attention = [], []
        for step, count in enumerate(unfinished(lengths)):
            if count < len(memory.values):
                memory, state = memory.select(slice(count)), state.select(slice(count))
            own, state = self.step(memory, state, previous[:count, step, None])
            logits.append(own[:, 0])
            attention.append(state.attention[:, 0])
        return pad_sequence(logits), pad_sequence(attention)


class LightDecoder(Decoder):
    """Three changes that let a small decoder learn sooner."""

    feeds_context = True

    def newly_covered(self, state: State, previous: Tensor) -> Tensor:
        """A brace looks ahead at the next symbol without having read it, so it covers nothing."""
        return state.attention * self.inked[previous][..., None]

    def classify(self, merged: Tensor) -> Tensor:
        return super().classify(F.gelu(merged))


def shifted(targets: Tensor) -> Tensor:
    """The token before each of the targets (B, T)."""
    return F.pad(targets[:, :-1], (1, 0), value=START_ID)


def unfinished(lengths: list[int]) -> list[int]:
    """For each step, how many rows take it."""
    return [sum(length > step for length in lengths) for step in range(lengths[0])]
