"""The report's pictures, as data URLs."""

import base64
import io
from collections.abc import Mapping, Sequence

import cv2
import numpy as np
import torch
from matplotlib.figure import Figure
from torch import Tensor

from semihmer.data.batch import stack_images
from semihmer.data.sample import Sample
from semihmer.ink.drawing import Image, data_url
from semihmer.latex.tokens import INKLESS
from semihmer.model.inspection import inspect
from semihmer.model.network import Network

Curve = Sequence[Mapping[str, float]]
Captioned = list[tuple[str, str]]

_HEAT = np.array([0, 128, 255])  # blue, green, red
_MOST_MAPS = 12


def chart(title: str, lines: Mapping[str, tuple[Curve, str]]) -> str | None:
    """Each line is one key of a curve, by epoch. None if no line has a point."""
    figure = Figure(figsize=(4.6, 2.9), layout="constrained")
    axes = figure.subplots()
    for label, (curve, key) in lines.items():
        if points := [(row["epoch"], row[key]) for row in curve if key in row]:
            axes.plot(*zip(*points, strict=True), marker=".", label=label)
    if not axes.lines:
        return None
    axes.set(title=title, xlabel="epoch")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.grid(alpha=0.3)
    axes.legend()
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


@torch.no_grad()
def attention_and_counting(network: Network, sample: Sample) -> tuple[Captioned, Captioned]:
    """Maps for a sample's true tokens: where each looked, and where each is counted."""
    device = next(network.parameters()).device
    features = network.encode(*(tensor.to(device) for tensor in stack_images([sample.image])))
    readings = [branch(features) for branch in network.branches]
    attention = inspect(network, [reading.memory for reading in readings], sample.tokens).attention
    cells = torch.cat([r.cell_logits[:, 0] for r in readings]).sigmoid().mean(0).cpu()
    density = cells.T.unflatten(1, attention.shape[1:]) * features.mask.cpu()
    inked = [(t, own) for t, own in zip(sample.tokens, attention, strict=True) if t not in INKLESS]
    counted = {token: density[network.vocabulary.encode([token])[0]] for token, _ in inked}
    return (
        [(t, _heated(sample.image, own, network)) for t, own in inked[:_MOST_MAPS]],
        [
            (f"{t}: {own.sum():.1f}", _heated(sample.image, own, network))
            for t, own in list(counted.items())[:_MOST_MAPS]
        ],
    )


def _heated(image: Image, cells: Tensor, network: Network) -> str:
    stride, offset = network.encoder.stride, network.encoder.first_centre - 0.5
    to_pixels = np.array([[stride, 0, offset], [0, stride, offset]], float)
    scaled = (cells / cells.max().clamp_min(1e-9)).numpy()
    heat = 0.8 * cv2.warpAffine(scaled, to_pixels, image.shape[::-1])[..., None]
    paper = 255 * (1 - heat) + _HEAT * heat
    return data_url((paper * (1 - image[..., None] / 255)).astype(np.uint8))
