"""The paper's network as its description reads, with nothing tuned.

It borrows a Network's weights, and is the tests' second opinion. It has no dropout.
"""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from semihmer.latex.vocabulary import START_ID


def encode(encoder: Any, images: Tensor, mask: Tensor) -> Tensor:
    """`mask` (B, 1, H, W) is 1 on each image's own pixels."""
    maps = F.relu(encoder.stem(images)) * mask[..., ::2, ::2]
    maps, mask = F.max_pool2d(maps, 2, ceil_mode=True), mask[..., ::4, ::4]
    for level, block in enumerate(encoder.blocks):
        for layer in block.layers:
            inner = F.relu(layer.squeeze_norm(layer.squeeze(maps)))
            grown = F.relu(layer.grow_norm(layer.grow(inner * mask)))
            maps = torch.cat([maps, grown], 1)
        if level < 2:
            transition = encoder.transitions[level]
            maps = F.relu(transition.norm(transition.squeeze(maps)))
            share = F.avg_pool2d(mask, 2, ceil_mode=True)
            maps = F.avg_pool2d(maps * mask, 2, ceil_mode=True) / (share + (share == 0))
            mask = mask[..., ::2, ::2]
    return maps * mask


def count(path: Any, maps: Tensor, mask: Tensor) -> Tensor:
    maps = path.norm(path.convolution(maps))
    gate = path.gate((maps * mask).sum((2, 3)) / mask.sum((2, 3)))
    logits = F.conv2d(maps * gate[..., None, None], path.classifier.weight[..., None, None])
    return (logits.sigmoid() * mask).sum((2, 3))


def _positions(mask: Tensor, size: int) -> Tensor:
    halves = []
    for axis in (1, 2):
        angle = mask.cumsum(axis) / (mask.sum(axis, keepdim=True) + 1e-6) * 2 * math.pi
        for index in range(0, size // 2, 2):
            scaled = angle / 10_000 ** (index / (size // 2))
            halves += [scaled.sin(), scaled.cos()]
    return torch.stack(halves, -1)


def decode(
    decoder: Any, maps: Tensor, mask: Tensor, counts: Tensor, steps: int, targets: Tensor | None
) -> Tensor:
    """Logits (B, steps, V): teacher-forced on `targets`, or greedy without them."""
    attention, cells = decoder.attention, maps.permute(0, 2, 3, 1)
    keys = attention.key(cells) + _positions(mask[:, 0], attention.key.out_features)
    hidden = decoder.first_hidden((maps * mask).sum((2, 3)) / mask.sum((2, 3))).tanh()
    token = torch.full((len(maps),), START_ID)
    coverage, remaining, outputs = torch.zeros_like(mask), counts, []
    for step in range(steps):
        embedded = decoder.embedding(token)
        hidden = decoder.gru(embedded, hidden)
        covered = attention.coverage_convolution(coverage).permute(0, 2, 3, 1)
        query = attention.query(hidden)[:, None, None]
        energy = attention.energy((query + attention.coverage_projection(covered) + keys).tanh())
        weights = (energy - energy.max()).exp().permute(0, 3, 1, 2) * mask
        weights = weights / weights.sum((2, 3), keepdim=True)
        coverage = coverage + weights
        merged = (
            decoder.from_hidden(hidden)
            + decoder.from_embedding(embedded)
            + decoder.from_context((weights * maps).sum((2, 3)))
            + decoder.from_counts(counts)
        )
        logits = final = decoder.classifier(merged)
        if decoder.gdcm:
            final = logits + decoder.gdcm.correction(remaining)
            remaining = remaining - logits.softmax(-1) * decoder.inked
        outputs.append(final)
        token = final.argmax(-1) if targets is None else targets[:, step]
    return torch.stack(outputs, 1)


def forward(
    network: Any, images: Tensor, sizes: Tensor, steps: int, targets: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """The first branch's logits (B, steps, V) and counts (paths, B, V)."""
    mask = torch.zeros_like(images)
    for own, (height, width) in zip(mask, sizes.tolist(), strict=True):
        own[:, :height, :width] = 1
    maps, mask = encode(network.encoder, images, mask), mask[..., ::16, ::16]
    branch = network.branches[0]
    counts = torch.stack([count(path, maps, mask) for path in branch.counting])
    return decode(branch.decoder, maps, mask, counts.mean(0), steps, targets), counts
