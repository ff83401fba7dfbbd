"""Additive attention over a known sequence, compiled for a CPU, with a backward pass of its own.

Autograd would pass over each step's (cells, attention size) matrix ten times; this does so twice.
B images, N cells, T steps, A the attention's size.
"""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import torch
from numba import njit, prange
from torch import Tensor

from semihmer.model.compiled import parallel, serial, share_threads
from semihmer.model.memory import Grid
from semihmer.model.products import add_product, product

# tanh as a ratio of polynomials, which vectorises. These are Eigen's, good to single precision.
_ABOVE = tuple(
    map(
        np.float32,
        (-2.76076847742355e-16, 2.00018790482477e-13, -8.60467152213735e-11, 5.12229709037114e-08,
         1.48572235717979e-05, 6.37261928875436e-04, 4.89352455891786e-03),
    )
)  # fmt: skip
_BELOW = tuple(
    map(
        np.float32,
        (1.19825839466702e-06, 1.18534705686654e-04, 2.268434632439e-03, 4.89352518554385e-03),
    )
)
_SATURATED = np.float32(7.90531110763549805)


class AdditiveRecurrence(torch.autograd.Function):
    """Attention (T, B, N); step t needs the first `rows[t]` images."""

    @staticmethod
    def forward(
        ctx: Any,
        keys: Tensor,  # (B, N, A)
        queries: Tensor,  # (T, B, A)
        kernel: Tensor,  # (taps, A)
        energy: Tensor,  # (A,)
        padding: Tensor,  # (B, N)
        grid: Grid,
        rows: list[int],
    ) -> Tensor:
        share_threads()
        cells, size = keys.shape[1:]
        spans = [
            slice(*ends) for ends in pairwise(accumulate((n * cells for n in rows), initial=0))
        ]
        windows, mixed = (keys.new_empty(spans[-1].stop, n) for n in (len(kernel), size))
        attention, coverage = keys.new_zeros(len(rows), *padding.shape), torch.zeros_like(padding)
        keys_, queries_, energy_ = (
            t.detach().contiguous().numpy() for t in (keys, queries, energy)
        )
        for step, (count, span) in enumerate(zip(rows, spans, strict=True)):
            _unfold(coverage[:count].numpy(), *grid, windows[span].numpy())
            add_product(mixed[span], windows[span], kernel, beta=0)
            scores = padding[:count].clone()
            _score(mixed[span].numpy(), keys_, queries_[step], energy_, scores.numpy())
            attention[step, :count] = scores.softmax(-1)
            coverage += attention[step]
        ctx.save_for_backward(attention, kernel, energy)
        ctx.tape = windows, mixed, grid, rows, spans
        return attention

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        (attention, kernel, energy), shares = ctx.saved_tensors, share_threads()
        windows, mixed, grid, rows, spans = ctx.tape
        del ctx.tape  # `mixed` gives way to its gradient
        (steps, images, cells), size = attention.shape, len(energy)
        d_keys, d_coverage = mixed.new_zeros(images, cells, size), mixed.new_zeros(images, cells)
        d_queries, d_energy = (
            mixed.new_zeros(steps, shares, images, size),
            mixed.new_zeros(steps, shares, size),
        )
        for step in reversed(range(steps)):
            count, own = rows[step], mixed[spans[step]]
            weights = attention[step, :count]
            d_scores = (gradient[step, :count] + d_coverage[:count]) * weights
            d_scores -= weights * d_scores.sum(1, keepdim=True)
            given = own, d_scores, energy, d_keys, d_queries[step], d_energy[step]
            _score_backward(*(tensor.detach().numpy() for tensor in given))
            if step:
                _fold(product(own, kernel.T).numpy(), *grid, d_coverage[:count].numpy())
        d_kernel = product(windows.T, mixed)
        return d_keys, d_queries.sum(1), d_kernel, d_energy.sum((0, 1)), None, None, None


@njit(inline="always")
def _tanh(x: Any) -> Any:
    x = min(max(x, -_SATURATED), _SATURATED)
    square, a, b = x * x, _ABOVE, _BELOW
    above = ((a[0] * square + a[1]) * square + a[2]) * square + a[3]
    above = ((above * square + a[4]) * square + a[5]) * square + a[6]
    return x * above / (((b[0] * square + b[1]) * square + b[2]) * square + b[3])


@serial
def _unfold(coverage: Any, height: int, width: int, windows: Any) -> None:
    side = int(np.sqrt(windows.shape[1]))
    bordered = np.zeros((height + side - 1, width + side - 1), np.float32)
    for image in range(len(coverage)):
        for cell in range(height * width):
            bordered[cell // width + side // 2, cell % width + side // 2] = coverage[image, cell]
        for cell in range(height * width):
            own, y, x = windows[image * height * width + cell], cell // width, cell % width
            for down in range(side):
                for across in range(side):
                    own[down * side + across] = bordered[y + down, x + across]


@serial
def _fold(d_windows: Any, height: int, width: int, d_coverage: Any) -> None:
    side = int(np.sqrt(d_windows.shape[1]))
    for image in range(len(d_coverage)):
        bordered = np.zeros((height + side - 1, width + side - 1), np.float32)
        for cell in range(height * width):
            own, y, x = d_windows[image * height * width + cell], cell // width, cell % width
            for down in range(side):
                for across in range(side):
                    bordered[y + down, x + across] += own[down * side + across]
        for cell in range(height * width):
            d_coverage[image, cell] += bordered[cell // width + side // 2, cell % width + side // 2]


@parallel
def _score(mixed: Any, keys: Any, queries: Any, energy: Any, scores: Any) -> None:
    """Adds to `scores`, and leaves tanh's result in `mixed`."""
    cells = scores.shape[1]
    for row in prange(len(mixed)):
        image, cell = np.int64(row) // cells, np.int64(row) % cells
        own, key, query, total = mixed[row], keys[image, cell], queries[image], np.float32(0)
        for i in range(len(own)):
            value = _tanh(own[i] + key[i] + query[i])
            own[i] = value
            total += value * energy[i]
        scores[image, cell] += total


@parallel
def _score_backward(
    mixed: Any, d_scores: Any, energy: Any, d_keys: Any, d_queries: Any, d_energy: Any
) -> None:
    """Each thread has its own `d_queries` and `d_energy`."""
    cells, shares = d_scores.shape[1], len(d_energy)
    for share in prange(shares):
        summed = d_energy[share]
        for row in range(len(mixed) * share // shares, len(mixed) * (share + 1) // shares):
            image, cell = row // cells, row % cells
            own, d_key, d_query = mixed[row], d_keys[image, cell], d_queries[share, image]
            d_score = d_scores[image, cell]
            for i in range(len(own)):
                value = own[i]
                summed[i] += d_score * value
                own[i] = d_score * energy[i] * (np.float32(1) - value * value)
            for i in range(len(own)):
                d_key[i] += own[i]
                d_query[i] += own[i]
