"""The GRU and light attention over a whole known sequence, with its own backward pass.

A step is many tiny operations, so autograd's bookkeeping and its weight gradients at every step
would cost several times the arithmetic. Here the loops carry only what is sequential, and each
weight's gradient is one product at the end. A test holds this to `LightAttention.step`.

T steps, B images, H hidden, C channels, N cells.
"""

from typing import Any

import torch
from torch import Tensor

from semihmer.model.memory import Grid
from semihmer.model.past_attention import TAPS, PastAttention


class LightRecurrence(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        token_gates: Tensor,  # (T, B, 3H)
        from_context: Tensor,  # (C, 3H)
        from_hidden: Tensor,  # (H, 3H + C + TAPS): the next step's gates, the probe, the kernel
        bias: Tensor,
        first_hidden: Tensor,  # (B, H)
        values: Tensor,  # (B, N, C)
        padding: Tensor,  # (B, 1, N)
        last_inked: Tensor,  # (T, B)
        grid: Grid,
        rows: list[int],
    ) -> tuple[Tensor, Tensor]:
        (images, cells, channels), size = values.shape, first_hidden.shape[1]
        steps, from_context = len(rows), from_context.contiguous()
        # Index t + 1 holds step t, and index 0 the start.
        hidden = values.new_zeros(steps + 1, images, size)
        context = values.new_zeros(steps + 1, images, channels)
        asked = values.new_zeros(steps + 1, images, len(bias))
        gates = token_gates.clone(memory_format=torch.contiguous_format)
        attention = values.new_zeros(steps, images, cells)
        hidden[0], asked[0] = first_hidden, torch.addmm(bias, first_hidden, from_hidden)
        past, ctx.taps = PastAttention(images, grid, values), []

        for t, n in enumerate(rows):
            own = gates[t, :n].addmm_(context[t, :n], from_context)
            both = own[:, : 2 * size].add_(asked[t, :n, : 2 * size]).sigmoid_()
            new = own[:, 2 * size :].addcmul_(both[:, :size], asked[t, :n, 2 * size : 3 * size])
            torch.lerp(new.tanh_(), hidden[t, :n], both[:, size:], out=hidden[t + 1, :n])
            now = torch.addmm(bias, hidden[t + 1, :n], from_hidden, out=asked[t + 1, :n])[:, None]

            past.coverage[:n].addcmul_(past.last[:n], last_inked[t, :n, None, None])
            ctx.taps.append(past.taps(n))
            scores = torch.baddbmm(padding[:n], now[..., 3 * size : -TAPS], values[:n].mT)
            scores.view(n, *grid).add_(past.cells(torch.bmm(now[..., -TAPS:], ctx.taps[t])))
            weights = torch.softmax(scores, -1, out=attention[t, :n, None])
            past.last[:n] = weights.view(n, *grid)
            torch.bmm(weights, values[:n], out=context[t + 1, :n, None])

        ctx.past, ctx.rows = past, rows
        ctx.save_for_backward(
            from_context, from_hidden, values, hidden, context, asked, gates, attention
        )
        return hidden[1:], attention

    @staticmethod
    def backward(ctx: Any, d_outputs: Tensor, d_attention: Tensor) -> tuple[Tensor | None, ...]:
        from_context, from_hidden, values, hidden, context, asked, gates, attention = (
            ctx.saved_tensors
        )
        size, past = hidden.shape[2], ctx.past
        reset, update, new = gates.chunk(3, 2)
        # Each gate's gradient is the new hidden state's gradient times one of these.
        by_new = (1 - update) * (1 - new * new)
        by_update = (hidden[:-1] - new) * update * (1 - update)
        by_reset = by_new * asked[:-1, :, 2 * size : 3 * size] * reset * (1 - reset)
        by_input = torch.stack([by_reset, by_update, by_new], 2)
        by_hidden = torch.stack([by_reset, by_update, by_new * reset], 2)

        d_hidden, d_context, d_asked = map(torch.zeros_like, (hidden, context, asked))
        d_hidden[1:] = d_outputs
        d_gates, d_scores = torch.zeros_like(by_input), torch.zeros_like(attention)
        d_slots = values.new_zeros(len(values), 1, past.slots)
        d_cells, d_hidden_gates = (
            past.cells(d_slots),
            d_asked[..., : 3 * size].unflatten(2, (3, -1)),
        )
        to_context, to_hidden = from_context.T.contiguous(), from_hidden.T.contiguous()

        for t, n in reversed(list(enumerate(ctx.rows))):
            d_weights = torch.baddbmm(
                d_attention[t, :n, None], d_context[t + 1, :n, None], values[:n].mT
            )
            d_score = torch._softmax_backward_data(
                d_weights, attention[t, :n, None], -1, values.dtype
            )
            d_scores[t, :n, None], d_cells[:n] = d_score, d_score.view(n, *d_cells.shape[1:])
            d_now = d_asked[t + 1, :n]
            d_now[:, None, 3 * size : -TAPS] = torch.bmm(d_score, values[:n])
            d_now[:, None, -TAPS:] = torch.bmm(d_slots[:n], ctx.taps.pop().mT)

            d_own = d_hidden[t + 1, :n].addmm_(d_now, to_hidden)
            d_hidden[t, :n].addcmul_(d_own, update[t, :n])
            torch.mul(by_hidden[t, :n], d_own[:, None], out=d_hidden_gates[t, :n])
            d_gate = torch.mul(by_input[t, :n], d_own[:, None], out=d_gates[t, :n])
            torch.mm(d_gate.flatten(1), to_context, out=d_context[t, :n])

        d_gates, probes = d_gates.flatten(2), asked[1:, :, 3 * size : -TAPS]
        per_cell, per_channel = torch.cat([attention, d_scores]), torch.cat([d_context[1:], probes])
        return (
            d_gates,
            context[:-1].flatten(0, 1).T @ d_gates.flatten(0, 1),
            hidden.flatten(0, 1).T @ d_asked.flatten(0, 1),
            d_asked.sum((0, 1)),
            torch.addmm(d_hidden[0], d_asked[0], to_hidden),
            per_cell.permute(1, 2, 0) @ per_channel.transpose(0, 1),
            *[None] * 4,
        )
