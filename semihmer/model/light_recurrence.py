"""The GRU and light attention over a whole known sequence, with its own backward pass.

A step is many tiny operations, so autograd's bookkeeping and its weight gradients at every step
would cost several times the arithmetic. Here the loops carry only what is sequential, and each
weight's gradient is one product at the end. A test holds this to `LightAttention.step`.

The shapes are named in `light_tape`.
"""

from types import ModuleType
from typing import Any

import torch
from torch import Tensor

from semihmer.model import light_loops
from semihmer.model.light_tape import Gradients, Tape
from semihmer.model.memory import Grid
from semihmer.model.past_attention import TAPS


def loops_for(values: Tensor, learning: bool) -> ModuleType:
    """Compiling takes seconds at first, which only training wins back."""
    if not (learning and values.device.type == "cpu" and values.dtype == torch.float32):
        return light_loops
    from semihmer.model import light_kernels

    return light_kernels


class LightRecurrence(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        token_gates: Tensor,  # (T, B, 3H)
        from_context: Tensor,
        from_hidden: Tensor,
        bias: Tensor,  # (Q,)
        first_hidden: Tensor,  # (B, H)
        values: Tensor,
        padding: Tensor,  # (B, 1, N)
        last_inked: Tensor,  # (T, B)
        grid: Grid,
        rows: list[int],
    ) -> tuple[Tensor, Tensor]:
        (images, cells, channels), steps = values.shape, len(rows)
        tape = Tape(
            from_context.contiguous(),
            from_hidden.contiguous(),
            values.contiguous(),
            hidden=values.new_zeros(steps + 1, *first_hidden.shape),
            context=values.new_zeros(steps + 1, images, channels),
            asked=bias.repeat(steps + 1, images, 1),
            gates=token_gates.clone(memory_format=torch.contiguous_format),
            attention=values.new_zeros(steps, images, cells),
        )
        tape.hidden[0] = first_hidden
        tape.asked[0].addmm_(first_hidden, from_hidden)
        ctx.loops = loops_for(values, any(ctx.needs_input_grad))
        ctx.past = ctx.loops.forward(tape, padding, last_inked, grid, rows)
        ctx.grid, ctx.rows = grid, rows
        ctx.save_for_backward(*tape)
        return tape.hidden[1:], tape.attention

    @staticmethod
    def backward(ctx: Any, d_outputs: Tensor, d_attention: Tensor) -> tuple[Tensor | None, ...]:
        tape = Tape(*ctx.saved_tensors)
        d = Gradients(
            tape.from_context.T.contiguous(),
            tape.from_hidden.T.contiguous(),
            torch.cat([torch.zeros_like(d_outputs[:1]), d_outputs]),
            d_attention.contiguous(),
            *map(torch.zeros_like, (tape.context, tape.asked, tape.gates, tape.attention)),
        )
        ctx.loops.backward(tape, d, ctx.past, ctx.grid, ctx.rows)

        probes = tape.asked[1:, :, tape.gates.shape[2] : -TAPS]
        per_cell = torch.cat([tape.attention, d.scores])
        per_channel = torch.cat([d.context[1:], probes])
        return (
            d.gates,
            tape.context[:-1].flatten(0, 1).T @ d.gates.flatten(0, 1),
            tape.hidden.flatten(0, 1).T @ d.asked.flatten(0, 1),
            d.asked.sum((0, 1)),
            torch.addmm(d.hidden[0], d.asked[0], d.to_hidden),
            per_cell.permute(1, 2, 0) @ per_channel.transpose(0, 1),
            *[None] * 4,
        )
