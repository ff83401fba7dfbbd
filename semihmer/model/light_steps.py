"""`Decoder.step` with light attention, in NumPy: on a CPU, PyTorch's calls cost more than the work.

S memories of one decoder, B images, K hypotheses each, N cells. A state is (S, B, K, features).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.decoder import Decoder
from semihmer.model.dots import dots
from semihmer.model.light_kernels import Array, add_nearby, past_size
from semihmer.model.memory import Memory
from semihmer.model.past_attention import HEIGHT, TAPS, WIDTH


class LightSteps:
    def __init__(self, decoders: Sequence[Decoder], memories: Sequence[Memory], width: int) -> None:
        pairs = list(zip(decoders, memories, strict=True))
        self._members = [
            _Member(decoder, [memory for own, memory in pairs if own is decoder], width)
            for decoder in dict.fromkeys(decoders)
        ]

    def logits(self, previous: Tensor) -> Tensor:
        each = np.concatenate([member.step(previous.numpy()) for member in self._members])
        return torch.from_numpy(each.mean(0))

    def looked_at(self) -> Tensor:
        attention = np.sum([member.maps[0].attention for member in self._members], 0)
        return torch.from_numpy(attention.argmax(-1))

    def keep(self, images: Tensor, parents: Tensor) -> None:
        for member in self._members:
            member.keep(images.numpy(), parents.numpy())


class _Member:
    """One decoder. Its memories share each product, so that a weight is read once."""

    def __init__(self, decoder: Decoder, memories: list[Memory], width: int) -> None:
        starts = [decoder.start(memory, width) for memory in memories]
        self._hidden = _stacked([start.hidden for start in starts])
        self._context = _stacked([start.context for start in starts])
        self._remaining = _stacked([start.remaining for start in starts])
        self.maps = [_Map(memory, width) for memory in memories]
        self._counted = _stacked([decoder.from_counts(memory.counts) for memory in memories])
        from_input, from_hidden, input_bias, hidden_bias = decoder.gru.parameters()
        self._input = _Affine(from_input, input_bias)
        self._recurrent = _Affine(from_hidden, hidden_bias)
        self._ask = _Affine(memories[0].kernel[:-1].T, memories[0].kernel[-1])
        merged: list[nn.Linear] = [
            decoder.from_hidden,
            decoder.from_embedding,
            decoder.from_context,
        ]
        self._merge = _Affine(
            torch.cat([own.weight for own in merged], 1),
            torch.stack([own.bias for own in merged]).sum(0),
        )
        self._classify = _Affine(decoder.classifier.weight, decoder.classifier.bias)
        self._correct = decoder.gdcm and _Affine(*decoder.gdcm.correction.parameters())
        self._embedding, self._inked = _array(decoder.embedding.weight), _array(decoder.inked)

    def step(self, previous: Any) -> Array:
        """Logits (S, B, K, V)."""
        embedded = self._embedding[previous][None].repeat(len(self.maps), 0)
        given = self._input(np.concatenate([embedded, self._context], -1))
        own, size = self._recurrent(self._hidden), self._hidden.shape[-1]
        gates: Any = 0.5 + 0.5 * np.tanh(0.5 * (given + own)[..., :-size])  # a sigmoid
        new = np.tanh(given[..., -size:] + gates[..., :size] * own[..., -size:])
        self._hidden = new + gates[..., size:] * (self._hidden - new)

        asked, inked = self._ask(self._hidden), self._inked[previous]
        for index, cells in enumerate(self.maps):
            self._context[index] = cells.attend(asked[index], inked)
        merged = self._merge(np.concatenate([self._hidden, embedded, self._context], -1))
        logits = self._classify(F.gelu(torch.from_numpy(merged + self._counted)).numpy())
        if not self._correct:
            return logits
        corrected = logits + self._correct(self._remaining)
        self._remaining -= _softmax(logits) * self._inked
        return corrected

    def keep(self, images: Any, parents: Any) -> None:
        rows = images[:, None] * parents.shape[1] + parents
        self._hidden, self._context, self._remaining = (
            own.reshape(len(own), -1, own.shape[-1]).take(rows, 1)
            for own in (self._hidden, self._context, self._remaining)
        )
        self._counted = self._counted.take(images, 1)
        for own in self.maps:
            own.keep(images, parents)


class _Map:
    """One memory's cells, and the past attention on them, laid out as in `PastAttention`."""

    def __init__(self, memory: Memory, width: int) -> None:
        self._values, self._channels = _array(memory.values), _array(memory.values.mT)
        self._padding, self._grid = _array(memory.padding), memory.grid
        self._images = np.arange(len(self._values))
        self._past = np.zeros((len(self._values), width, 2, past_size(memory.grid)), np.float32)

    def attend(self, asked: Array, last_inked: Array) -> Array:
        """The context (B, K, channels)."""
        (height, width), past = self._grid, self._past
        past[:, :, 0] += past[:, :, 1] * last_inked[..., None]
        scores = dots(asked[..., :-TAPS], self._values, self._images)
        scores += self._padding
        add_nearby(scores, np.ascontiguousarray(asked[..., -TAPS:]), past, height, width)
        self.attention, pitch = _softmax(scores), width + WIDTH // 2
        last = past[:, :, 1, HEIGHT // 2 * pitch + WIDTH // 2 :][..., : height * pitch]
        last.reshape(*last.shape[:2], height, pitch)[..., :width] = self.attention.reshape(
            *last.shape[:2], height, width
        )
        return dots(self.attention, self._channels, self._images)

    def keep(self, images: Any, parents: Any) -> None:
        self._images, self._padding = self._images[images], self._padding[images]
        self._past = self._past[images[:, None], parents]


class _Affine:
    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        self._weight, self._bias = _array(weight)[None], _array(bias)

    def __call__(self, given: Array) -> Array:
        result = dots(given.reshape(1, -1, given.shape[-1]), self._weight, np.zeros(1, int))
        result += self._bias
        return result.reshape(*given.shape[:-1], -1)


def _softmax(scores: Array) -> Array:
    weights: Array = scores - scores.max(-1, keepdims=True)
    # The floor keeps the result clear of denormal numbers, which are slow.
    np.exp(np.maximum(weights, -40, out=weights), out=weights)
    weights /= weights.sum(-1, keepdims=True)
    return weights


def _array(tensor: Tensor) -> Array:
    return tensor.detach().contiguous().numpy()


def _stacked(tensors: list[Tensor]) -> Array:
    return _array(torch.stack(tensors))
