"""How fast this machine can multiply, and how much of that the paper's network needs."""

import time
from collections.abc import Callable
from typing import Any

import torch
from torch import nn
from torch.nn import functional as F

from semihmer.data.sample import Sample


def sgemm_gflops(size: int = 2048) -> float:
    matrix = torch.rand(size, size)
    return _best_rate(lambda: matrix @ matrix, size**3)


def limit_gflops() -> float:
    """A large convolution outruns sgemm where MKL does not use the whole processor."""
    maps, weight = (
        torch.rand(shape).contiguous(memory_format=torch.channels_last)
        for shape in ((8, 256, 66, 66), (256, 256, 3, 3))
    )
    convolving = _best_rate(lambda: F.conv2d(maps, weight), 8 * 64 * 64 * weight.numel())
    return max(convolving, sgemm_gflops())


def forward_gflop(network: Any, sample: Sample) -> float:
    """One branch's products on the unpadded image: direct convolutions, one coverage kernel."""
    encoder, branch, (height, width) = network.encoder, network.branches[0], sample.image.shape
    decoder, attention = branch.decoder, branch.decoder.attention
    by_stride = {
        2: [encoder.stem],
        4: [encoder.blocks[0], encoder.transitions[0]],
        8: [encoder.blocks[1], encoder.transitions[1]],
        16: [encoder.blocks[2], branch.counting, attention.key],
    }
    cells = {stride: -(-height // stride) * -(-width // stride) for stride in by_stride}
    once = sum(cells[stride] * _weights(*parts) for stride, parts in by_stride.items())
    taps = attention.coverage_convolution.weight[0].numel()
    per_cell = (taps + 1) * attention.key.out_features + attention.value_size
    linear = [layer for name, layer in decoder.named_children() if name.startswith("from_")]
    per_step = cells[16] * per_cell + _weights(decoder.gru, attention.query, *linear)
    return float(2 * (once + (len(sample.tokens) + 1) * per_step) / 1e9)


def _weights(*modules: nn.Module) -> int:
    return sum(w.numel() for module in modules for w in module.parameters() if w.ndim > 1)


def _best_rate(work: Callable[[], object], multiplications: int) -> float:
    seconds = []
    for _ in range(6):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return 2 * multiplications / min(seconds) / 1e9
