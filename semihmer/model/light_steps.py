"""`Decoder.step` with light attention, in NumPy: on a CPU, PyTorch's calls cost more than the work.

S memories of one decoder, B images, K hypotheses each, N cells. A state's first axis is its
features: with so few hypotheses, OpenBLAS multiplies up to twice as fast that way round.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.model.decoder import Decoder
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
        each = np.concatenate([member.step(previous.numpy()) for member in self._members], 1)
        return torch.from_numpy(np.ascontiguousarray(each.mean(1).transpose(1, 2, 0)))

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
        """Logits (V, S, B, K)."""
        embedded = self._embedding[previous].transpose(2, 0, 1)[:, None].repeat(len(self.maps), 1)
        given = self._input(np.concatenate([embedded, self._context]))
        own, size = self._recurrent(self._hidden), len(self._hidden)
        gates: Any = 0.5 + 0.5 * np.tanh(0.5 * (given[:-size] + own[:-size]))  # a sigmoid
        new = np.tanh(given[-size:] + gates[:size] * own[-size:])
        self._hidden = new + gates[size:] * (self._hidden - new)

        asked = np.ascontiguousarray(self._ask(self._hidden).transpose(1, 2, 3, 0))
        inked = self._inked[previous]
        for index, cells in enumerate(self.maps):
            self._context[:, index] = cells.attend(asked[index], inked).transpose(2, 0, 1)
        merged = self._merge(np.concatenate([self._hidden, embedded, self._context]))
        logits = self._classify(F.gelu(torch.from_numpy(merged + self._counted)).numpy())
        if not self._correct:
            return logits
        corrected = logits + self._correct(self._remaining)
        self._remaining -= _softmax(logits, 0) * self._inked[:, None, None, None]
        return corrected

    def keep(self, images: Any, parents: Any) -> None:
        rows = images[:, None] * parents.shape[1] + parents
        self._hidden, self._context, self._remaining = (
            own.reshape(*own.shape[:2], -1).take(rows, 2)
            for own in (self._hidden, self._context, self._remaining)
        )
        self._counted = self._counted.take(images, 2)
        for own in self.maps:
            own.keep(images, parents)


class _Map:
    """One memory's cells, and the past attention on them, laid out as in `PastAttention`."""

    def __init__(self, memory: Memory, width: int) -> None:
        self._values, self._padding = _array(memory.values), _array(memory.padding)
        self._grid = memory.grid
        self._past = np.zeros((len(self._values), width, 2, past_size(memory.grid)), np.float32)

    def attend(self, asked: Array, last_inked: Array) -> Array:
        """The context (B, K, channels)."""
        (height, width), past = self._grid, self._past
        past[:, :, 0] += past[:, :, 1] * last_inked[..., None]
        scores = (self._values @ asked[..., :-TAPS].swapaxes(1, 2)).swapaxes(1, 2)
        scores = np.add(scores, self._padding, order="C")
        add_nearby(scores, np.ascontiguousarray(asked[..., -TAPS:]), past, height, width)
        self.attention, pitch = _softmax(scores, -1), width + WIDTH // 2
        last = past[:, :, 1, HEIGHT // 2 * pitch + WIDTH // 2 :][..., : height * pitch]
        last.reshape(*last.shape[:2], height, pitch)[..., :width] = self.attention.reshape(
            *last.shape[:2], height, width
        )
        return self.attention @ self._values

    def keep(self, images: Any, parents: Any) -> None:
        if len(images) < len(self._values):
            self._values, self._padding = self._values[images], self._padding[images]
        self._past = self._past[images[:, None], parents]


class _Affine:
    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        self._weight, self._bias = _array(weight.contiguous()), _array(bias)[:, None]

    def __call__(self, given: Array) -> Array:
        result = self._weight @ given.reshape(len(given), -1)
        result += self._bias
        return result.reshape(-1, *given.shape[1:])


def _softmax(scores: Array, axis: int) -> Array:
    # The floor keeps the result clear of denormal numbers, which are slow.
    weights: Array = np.exp(np.maximum(scores - scores.max(axis, keepdims=True), -40))
    weights /= weights.sum(axis, keepdims=True)
    return weights


def _array(tensor: Tensor) -> Array:
    return tensor.detach().numpy()


def _stacked(tensors: list[Tensor]) -> Array:
    return _array(torch.stack(tensors).permute(3, 0, 1, 2).contiguous())
