"""The loops of `light_decoder`. T steps, B images, H hidden, C values, N cells.

Past attention lies flat, with zeros between its rows, so that a kernel's tap is one long slice.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from semihmer.kernels.compiling import vectorised
from semihmer.model.decoder_state import Grid
from semihmer.model.light_attention import HEIGHT, WIDTH

Array = NDArray[np.float32]

TAPS = 2 * HEIGHT * WIDTH

_ZERO, _ONE, _TWO = np.arange(3, dtype=np.float32)


class Tape(NamedTuple):
    """What the forward loop reads and fills: tensors, or their arrays. Of T + 1, 0 is the start.

    A hidden state is asked for Q = 3H + C + TAPS numbers: the next step's gates, a probe of the
    values, and a kernel for past attention.
    """

    from_context: Any  # (C, 3H)
    from_hidden: Any  # (H, Q)
    values: Any  # (B, N, C)
    hidden: Any  # (T + 1, B, H)
    context: Any  # (T + 1, B, C)
    asked: Any  # (T + 1, B, Q)
    gates: Any  # (T, B, 3H): the tokens' share, and after the loop reset, update and new
    attention: Any  # (T, B, N)


class Gradients(NamedTuple):
    """Of the tape's buffers, in their shapes, and the weights transposed."""

    to_context: Any
    to_hidden: Any
    hidden: Any  # at first, just what came from outside
    attention: Any
    context: Any
    asked: Any
    gates: Any
    scores: Any  # of attention before its softmax


def _past_size(grid: Grid) -> int:
    return (grid[0] + HEIGHT - 1) * (grid[1] + WIDTH // 2) + WIDTH


def forward(tape: Tape, padding: Tensor, last_inked: Tensor, grid: Grid, rows: list[int]) -> Array:
    """Fills the tape, and returns the past attention that each step saw."""
    past = np.zeros((len(rows), len(padding), 2, _past_size(grid)), np.float32)
    given = _arrays((padding[:, 0], last_inked))
    _forward(Tape(*_arrays(tape)), *given, past, *grid, np.array(rows))
    return past


def backward(tape: Tape, d: Gradients, past: Array, grid: Grid, rows: list[int]) -> None:
    _backward(Tape(*_arrays(tape)), Gradients(*_arrays(d)), past, *grid, np.array(rows))


def _arrays(tensors: tuple[Tensor, ...]) -> list[Array]:
    return [tensor.detach().contiguous().numpy() for tensor in tensors]


@vectorised
def _dot(a: Array, b: Array) -> np.float32:
    total = _ZERO
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@vectorised
def _add_scaled(out: Array, factor: np.float32, row: Array) -> None:
    for i in range(len(out)):
        out[i] += factor * row[i]


@vectorised
def _add_product(out: Array, left: Array, right: Array, rows: int) -> None:
    """out += left @ right, by four rows of `right`, so that each is read from memory once."""
    whole = len(right) // 4 * 4
    for k in range(0, whole, 4):
        r0, r1, r2, r3 = right[k], right[k + 1], right[k + 2], right[k + 3]
        for row in range(rows):
            a, b, c, d = left[row, k], left[row, k + 1], left[row, k + 2], left[row, k + 3]
            own = out[row]
            for i in range(len(own)):
                own[i] += a * r0[i] + b * r1[i] + c * r2[i] + d * r3[i]
    for k in range(whole, len(right)):
        for row in range(rows):
            _add_scaled(out[row], left[row, k], right[k])


@vectorised
def _sigmoid(x: np.float32) -> Any:
    return _ONE / (_ONE + math.exp(-x))


@vectorised
def _tap(past: Array, tap: int, pitch: int) -> Array:
    return past[tap // (HEIGHT * WIDTH), tap // WIDTH % HEIGHT * pitch + tap % WIDTH :]


@vectorised
def _convolve(nearby: Array, kernel: Array, past: Array, pitch: int) -> None:
    """A row of the kernel at a time, so that `nearby` is written a tenth as often."""
    nearby[:] = 0
    for first in range(0, TAPS, WIDTH):
        seen, row = _tap(past, first, pitch), kernel[first : first + WIDTH]
        for i in range(len(nearby)):
            total = nearby[i]
            for tap in range(WIDTH):
                total += row[tap] * seen[i + tap]
            nearby[i] = total


@vectorised
def _forward(
    tape: Tape, padding: Array, last_inked: Array, past: Array, height: int, width: int, rows: Any
) -> None:
    size, pitch = tape.hidden.shape[2], width + WIDTH // 2
    first_cell, nearby = HEIGHT // 2 * pitch + WIDTH // 2, np.empty(height * pitch, np.float32)
    for t, count in enumerate(rows):
        _add_product(tape.gates[t], tape.context[t], tape.from_context, count)
        for b in range(count):
            gates, asked = tape.gates[t, b], tape.asked[t, b]
            for i in range(size):
                reset = gates[i] = _sigmoid(gates[i] + asked[i])
                update = gates[size + i] = _sigmoid(gates[size + i] + asked[size + i])
                new = _sigmoid(_TWO * (gates[2 * size + i] + reset * asked[2 * size + i]))
                new = gates[2 * size + i] = _TWO * new - _ONE  # tanh, but faster
                tape.hidden[t + 1, b, i] = new + update * (tape.hidden[t, b, i] - new)
        _add_product(tape.asked[t + 1], tape.hidden[t + 1], tape.from_hidden, count)

        for b in range(count):
            probe, kernel = tape.asked[t + 1, b, 3 * size : -TAPS], tape.asked[t + 1, b, -TAPS:]
            values, weights, seen = tape.values[b], tape.attention[t, b], past[t, b]
            if t:
                for y in range(height):
                    last = tape.attention[t - 1, b, y * width : (y + 1) * width]
                    _add_scaled(seen[1, first_cell + y * pitch :][:width], _ONE, last)
                _add_scaled(seen[0], _ONE, past[t - 1, b, 0])
                _add_scaled(seen[0], last_inked[t, b], seen[1])
            _convolve(nearby, kernel, seen, pitch)
            for y in range(height):
                for x in range(width):
                    cell = y * width + x
                    weights[cell] = (
                        _dot(probe, values[cell]) + nearby[y * pitch + x] + padding[b, cell]
                    )
            highest, total = weights.max(), _ZERO
            for cell in range(len(weights)):
                weights[cell] = math.exp(weights[cell] - highest)
                total += weights[cell]
            for cell in range(len(weights)):
                weights[cell] /= total
            _add_product(tape.context[t + 1, b : b + 1], tape.attention[t, b : b + 1], values, 1)


@vectorised
def _backward(tape: Tape, d: Gradients, past: Array, height: int, width: int, rows: Any) -> None:
    size, pitch = tape.hidden.shape[2], width + WIDTH // 2
    d_nearby = np.zeros(height * pitch, np.float32)
    d_probe = np.empty((1, tape.values.shape[2]), np.float32)
    for t in range(len(rows) - 1, -1, -1):
        for b in range(rows[t]):
            values, weights, d_scores = tape.values[b], tape.attention[t, b], d.scores[t, b]
            d_context, d_asked = d.context[t + 1, b], d.asked[t + 1, b]
            for cell in range(len(weights)):
                d_scores[cell] = d.attention[t, b, cell] + _dot(d_context, values[cell])
            mean = _dot(d_scores, weights)
            for y in range(height):
                for x in range(width):
                    cell = y * width + x
                    d_scores[cell] = (d_scores[cell] - mean) * weights[cell]
                    d_nearby[y * pitch + x] = d_scores[cell]
            d_probe[:] = 0
            _add_product(d_probe, d.scores[t, b : b + 1], values, 1)
            _add_scaled(d_asked[3 * size : -TAPS], _ONE, d_probe[0])
            for tap in range(TAPS):
                d_asked[tap - TAPS] = _dot(d_nearby, _tap(past[t, b], tap, pitch))

        _add_product(d.hidden[t + 1], d.asked[t + 1], d.to_hidden, rows[t])
        for b in range(rows[t]):
            gates, d_gates, d_asked = tape.gates[t, b], d.gates[t, b], d.asked[t, b]
            for i in range(size):
                reset, update, new = gates[i], gates[size + i], gates[2 * size + i]
                d_own = d.hidden[t + 1, b, i]
                d.hidden[t, b, i] += d_own * update
                d_new = d_gates[2 * size + i] = d_own * (_ONE - update) * (_ONE - new * new)
                d_asked[2 * size + i] = d_new * reset
                d_gates[size + i] = d_asked[size + i] = (
                    d_own * (tape.hidden[t, b, i] - new) * update * (_ONE - update)
                )
                d_gates[i] = d_asked[i] = (
                    d_new * tape.asked[t, b, 2 * size + i] * reset * (_ONE - reset)
                )
        _add_product(d.context[t], d.gates[t], d.to_context, rows[t])
