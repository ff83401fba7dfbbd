"""The light recurrence's two loops in PyTorch, for any device. Step t needs `rows[t]` images."""

import torch
from torch import Tensor

from semihmer.model.light_tape import Gradients, Tape
from semihmer.model.memory import Grid
from semihmer.model.past_attention import TAPS, PastAttention


def forward(
    tape: Tape, padding: Tensor, last_inked: Tensor, grid: Grid, rows: list[int]
) -> list[Tensor]:
    """Fills the tape, and returns the past attention that each step saw."""
    from_context, from_hidden, values, hidden, context, asked, gates, attention = tape
    size, past, taps = hidden.shape[2], PastAttention(len(values), grid, values), []
    for t, n in enumerate(rows):
        own = gates[t, :n].addmm_(context[t, :n], from_context)
        both = own[:, : 2 * size].add_(asked[t, :n, : 2 * size]).sigmoid_()
        new = own[:, 2 * size :].addcmul_(both[:, :size], asked[t, :n, 2 * size : 3 * size])
        torch.lerp(new.tanh_(), hidden[t, :n], both[:, size:], out=hidden[t + 1, :n])
        now = asked[t + 1, :n].addmm_(hidden[t + 1, :n], from_hidden)[:, None]

        past.coverage[:n].addcmul_(past.last[:n], last_inked[t, :n, None, None])
        taps.append(past.taps(n))
        scores = torch.baddbmm(padding[:n], now[..., 3 * size : -TAPS], values[:n].mT)
        scores.view(n, *grid).add_(past.cells(torch.bmm(now[..., -TAPS:], taps[t])))
        weights = torch.softmax(scores, -1, out=attention[t, :n, None])
        past.last[:n] = weights.view(n, *grid)
        torch.bmm(weights, values[:n], out=context[t + 1, :n, None])
    return taps


def backward(tape: Tape, d: Gradients, taps: list[Tensor], grid: Grid, rows: list[int]) -> None:
    _, _, values, hidden, _, asked, gates, attention = tape
    size, past = hidden.shape[2], PastAttention(0, grid, values)
    reset, update, new = gates.chunk(3, 2)
    # Each gate's gradient is the new hidden state's gradient times one of these.
    by_new = (1 - update) * (1 - new * new)
    by_update = (hidden[:-1] - new) * update * (1 - update)
    by_reset = by_new * asked[:-1, :, 2 * size : 3 * size] * reset * (1 - reset)
    by_input = torch.stack([by_reset, by_update, by_new], 2)
    by_hidden = torch.stack([by_reset, by_update, by_new * reset], 2)

    d_slots = values.new_zeros(len(values), 1, past.slots)
    d_cells, d_gates = past.cells(d_slots), d.gates.view_as(by_input)
    d_hidden_gates = d.asked[..., : 3 * size].unflatten(2, (3, -1))
    for t, n in reversed(list(enumerate(rows))):
        d_weights = torch.baddbmm(
            d.attention[t, :n, None], d.context[t + 1, :n, None], values[:n].mT
        )
        d_score = torch._softmax_backward_data(d_weights, attention[t, :n, None], -1, values.dtype)
        d.scores[t, :n, None], d_cells[:n] = d_score, d_score.view(n, *grid)
        d_now = d.asked[t + 1, :n]
        d_now[:, None, 3 * size : -TAPS] = torch.bmm(d_score, values[:n])
        d_now[:, None, -TAPS:] = torch.bmm(d_slots[:n], taps.pop().mT)

        d_own = d.hidden[t + 1, :n].addmm_(d_now, d.to_hidden)
        d.hidden[t, :n].addcmul_(d_own, update[t, :n])
        torch.mul(by_hidden[t, :n], d_own[:, None], out=d_hidden_gates[t, :n])
        d_gate = torch.mul(by_input[t, :n], d_own[:, None], out=d_gates[t, :n])
        torch.mm(d_gate.flatten(1), d.to_context, out=d.context[t, :n])
