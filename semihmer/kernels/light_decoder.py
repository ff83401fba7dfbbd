"""The light decoder over a whole known sequence, with its own backward pass.

A step is many tiny operations, so autograd's bookkeeping and its weight gradients at every step
cost several times the arithmetic. Here the loops carry only what is sequential, and all else is one
product over all steps. The shapes are named in `light_decoder_loops`.
"""

from typing import Any

import torch
from torch import Tensor, nn

from semihmer.kernels import light_decoder_loops as loops
from semihmer.kernels.light_decoder_loops import TAPS, Gradients, Tape
from semihmer.model.decoder import LightDecoder, shifted, unfinished
from semihmer.model.decoder_state import Grid, Memory
from semihmer.model.gdcm import remaining_counts
from semihmer.model.light_attention import KERNEL_GAIN, KERNELS, LightAttention


def install(module: nn.Module) -> None:
    if type(module) is LightDecoder and type(module.attention) is LightAttention:
        module.__class__ = CompiledLightDecoder


class CompiledLightDecoder(LightDecoder):
    attention: LightAttention

    def forward(self, memory: Memory, targets: Tensor, lengths: list[int]) -> tuple[Tensor, Tensor]:
        if not (memory.values.is_cpu and memory.values.dtype == torch.float32):
            return super().forward(memory, targets, lengths)
        previous, gru, asking = shifted(targets), self.gru, self._asking()
        embedded = self.embedding(previous)
        from_token, from_context = gru.weight_ih.T.split(
            [embedded.shape[2], self.attention.value_size]
        )
        hidden, attention = _Recurrence.apply(
            embedded.transpose(0, 1) @ from_token + gru.bias_ih,
            from_context,
            torch.cat([gru.weight_hh.T, asking[:-1]], 1),
            torch.cat([gru.bias_hh, asking[-1]]),
            memory.first_hidden[:, 0],
            memory.values,
            memory.padding,
            self.inked[previous].T,
            memory.grid,
            unfinished(lengths),
        )
        hidden, attention = hidden.transpose(0, 1), attention.transpose(0, 1)
        logits = self.classify(self.merge(memory, hidden, embedded, attention @ memory.values))
        if self.gdcm:
            logits = self.gdcm(logits, remaining_counts(memory.counts, logits, self.inked))
        return logits, attention

    def _asking(self) -> Tensor:
        """The map from a hidden state to a probe and a kernel. Its last row is the bias."""
        key, query = self.attention.key, self.attention.query
        affine = torch.cat([query.weight.T, query.bias[None]])
        of_keys, mix = affine.split([key.out_features, KERNELS], 1)
        probe = of_keys @ key.weight * key.out_features**-0.5
        return torch.cat([probe, mix @ self.attention.kernels * KERNEL_GAIN], 1)


class _Recurrence(torch.autograd.Function):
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
        ctx.past = loops.forward(tape, padding, last_inked, grid, rows)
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
        loops.backward(tape, d, ctx.past, ctx.grid, ctx.rows)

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
