"""`Activation` in training, compiled for a CPU: two passes each way instead of six and three.

The loops run over strips of rows, with each channel's factors repeated to a strip's length, so
that they vectorise however few the channels are.
"""

from typing import Any

import numpy as np
import torch
from numba import prange
from torch import Tensor, nn

from semihmer.model.compiled import flat, load, parallel, serial, share_threads, store

_STRIP = 8  # rows
_SUMMED = 64  # strips that are added in single precision


def forward(
    cells: Tensor,
    norm: nn.BatchNorm2d,
    weight: Tensor,
    bias: Tensor,
    dropout: float,
    valid: Tensor | None,
) -> tuple[Tensor, Any, Any]:
    """The output, and each channel's mean and inverse deviation."""
    assert norm.running_mean is not None and norm.running_var is not None
    share_threads()
    output = torch.empty_like(cells)
    kept = np.ones(len(cells), np.bool_) if valid is None else flat(valid) != 0
    seed = int(torch.randint(2**32, ())) if dropout else 0  # follows torch's seed
    arrays = map(flat, (cells, output, weight, bias, norm.running_mean, norm.running_var))
    mean, inverse = _forward(*arrays, norm.momentum, norm.eps, kept, seed, float(dropout))
    return output, mean, inverse


def backward(
    gradient: Tensor, cells: Tensor, output: Tensor, weight: Tensor, mean: Any, inverse: Any
) -> tuple[Tensor, Tensor, Tensor]:
    share_threads()
    d_weight, d_bias = _backward(*map(flat, (gradient, cells, output, weight)), mean, inverse)
    return gradient, torch.from_numpy(d_weight), torch.from_numpy(d_bias)


@serial
def _forward(
    cells: Any,
    output: Any,
    weight: Any,
    bias: Any,
    running_mean: Any,
    running_variance: Any,
    momentum: float,
    eps: float,
    kept: Any,
    seed: int,
    dropout: float,
) -> tuple[Any, Any]:
    count, sums = len(kept), _empty_sums(cells, weight)
    _sum_values(cells, sums)
    mean, square = _totals(sums) / count
    variance = np.maximum(square - mean * mean, 0)
    running_mean += momentum * (mean - running_mean)
    running_variance += momentum * (variance * count / max(count - 1, 1) - running_variance)
    inverse = 1 / np.sqrt(variance + eps)
    factors = _repeated(weight, (weight * inverse, bias - mean * weight * inverse))
    _activate(cells, factors, kept, np.uint32(seed), np.uint32(dropout * 2**32), output)
    return mean, inverse


@serial
def _backward(
    gradient: Any, cells: Any, output: Any, weight: Any, mean: Any, inverse: Any
) -> tuple[Any, Any]:
    count, sums = len(cells) // len(weight), _empty_sums(cells, weight)
    _sum_gradients(gradient, cells, output, sums)
    d_bias, moment = _totals(sums)
    d_weight, scale = (moment - mean * d_bias) * inverse, weight * inverse
    slope = -scale * inverse * d_weight / count
    _mix(gradient, cells, _repeated(weight, (scale, slope, -scale * d_bias / count - slope * mean)))
    return d_weight.astype(weight.dtype), d_bias.astype(weight.dtype)


@serial
def _empty_sums(cells: Any, weight: Any) -> Any:
    length = _STRIP * len(weight)
    return np.zeros((-(-len(cells) // (length * _SUMMED)), 2, length), weight.dtype)


@serial
def _totals(sums: Any) -> Any:
    totals = np.zeros(sums.shape[1:])
    for part in sums:
        totals += part
    return totals.reshape(2, _STRIP, -1).sum(1)


@serial
def _repeated(like: Any, factors: Any) -> Any:
    repeated = np.empty((len(factors), _STRIP, len(like)), like.dtype)
    for index, factor in enumerate(factors):
        repeated[index] = factor
    return repeated.reshape(len(factors), -1)


@parallel
def _sum_values(cells: Any, sums: Any) -> None:
    length = sums.shape[2]
    for part in prange(len(sums)):
        first, second = sums[part, 0], sums[part, 1]
        for strip in range(_SUMMED):
            own = cells[(part * _SUMMED + strip) * length :][:length]
            for i in range(len(own)):
                first[i] += load(own, i)
                second[i] += load(own, i) * load(own, i)


@parallel
def _activate(cells: Any, factors: Any, kept: Any, seed: Any, cut: Any, output: Any) -> None:
    scale, shift, length = factors[0], factors[1], factors.shape[1]
    channels, zero = length // _STRIP, np.float32(0)
    for strip in prange(-(-len(cells) // length)):
        own, out = cells[strip * length :][:length], output[strip * length :][:length]
        start = np.uint32(strip * length)
        for i in range(len(own)):
            # The position, hashed by MurmurHash3's finaliser, decides the dropout.
            bits = np.uint32(np.uint32(start + np.uint32(i)) * np.uint32(0x9E3779B9) + seed)
            bits = np.uint32(np.uint32(bits ^ bits >> np.uint32(16)) * np.uint32(0x85EBCA6B))
            bits = np.uint32(np.uint32(bits ^ bits >> np.uint32(13)) * np.uint32(0xC2B2AE35))
            value = load(own, i) * scale[i] + shift[i]
            store(out, i, value if (value > zero) & (bits >= cut) else zero)
        for row in range(len(own) // channels):
            if not kept[strip * _STRIP + row]:
                for i in range(channels):
                    out[row * channels + i] = 0


@parallel
def _sum_gradients(gradient: Any, cells: Any, output: Any, sums: Any) -> None:
    """Also zeroes the gradient where the output is zero."""
    length, zero = sums.shape[2], np.float32(0)
    for part in prange(len(sums)):
        first, second = sums[part, 0], sums[part, 1]
        for strip in range(_SUMMED):
            start = (part * _SUMMED + strip) * length
            own, given, out = gradient[start:][:length], cells[start:], output[start:]
            for i in range(len(own)):
                value = load(own, i)
                value = value if out[i] else zero
                store(own, i, value)
                first[i] += value
                second[i] += value * load(given, i)


@parallel
def _mix(gradient: Any, cells: Any, factors: Any) -> None:
    scale, slope, shift, length = factors[0], factors[1], factors[2], factors.shape[1]
    for strip in prange(-(-len(cells) // length)):
        own, given = gradient[strip * length :][:length], cells[strip * length :]
        for i in range(len(own)):
            store(own, i, load(own, i) * scale[i] + load(given, i) * slope[i] + shift[i])
