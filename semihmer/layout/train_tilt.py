"""Trains the judge of tilt: python -m semihmer.layout.train_tilt OUT SHARDS..."""

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import fmean
from typing import Annotated

import cv2
import numpy as np
import torch
import typer
from numpy.random import Generator
from torch.nn import functional as F

from semihmer.data.sample import Sample
from semihmer.data.shards import ShardSet
from semihmer.ink.drawing import Image, render
from semihmer.ink.strokes import normalised
from semihmer.layout.networks import TiltJudge, learner, save_judge
from semihmer.layout.tilt import ANGLES, LONGEST, thumbnail
from semihmer.model.hardware import tune_process
from semihmer.process import reported_errors
from semihmer.progress import say, tracked
from semihmer.settings.render import RenderSettings

_BATCH_SIZE = 48
_OWN_TILT = math.radians(2)  # of writing that counts as level


def turned(image: Image, angle: float, rng: Generator) -> Image:
    """The thumbnail of the formula, turned clockwise, with another slant, width and pen."""
    cos, sin = math.cos(angle), math.sin(angle)
    hand = [[rng.uniform(0.8, 1.15), rng.uniform(-0.15, 0.15)], [0, 1]]
    linear = 1.5 * np.array([[cos, -sin], [sin, cos]]) @ hand
    extent = np.abs(linear) @ image.shape[::-1]
    placing = np.c_[linear, (extent - linear @ image.shape[::-1]) / 2]
    grey = cv2.warpAffine(image, placing, np.ceil(extent).astype(int).tolist())
    return thumbnail((grey > rng.uniform(0.15, 0.55) * grey.max()).astype(np.uint8))


def scripted_symbols(sample: Sample, settings: RenderSettings) -> Iterator[Image]:
    """Each symbol with a script of one symbol, on its own. Upright, these look the most tilted."""
    tokens, links = sample.tokens, sample.token_strokes
    for place in range(0 if sample.is_picture else len(tokens) - 4):
        base, script = links[place], links[place + 3]
        if tokens[place + 1] in ("^", "_") and tokens[place + 4] == "}" and base and script:
            yield render(normalised([sample.strokes[own] for own in base + script]), settings)


def train_judge(
    out: Path,
    shards: Annotated[list[Path], typer.Argument(help="Sets of shards, with their weights.")],
    steps: Annotated[int, typer.Option(min=10)] = 5000,
) -> None:
    tune_process()
    torch.manual_seed(0)
    rng, images = np.random.default_rng(0), list[Image]()
    for own in map(ShardSet, shards):
        copies = np.ceil(own.weights).astype(int) * (own.sizes[:, 1] < LONGEST * own.sizes[:, 0])
        for sample, count in zip(own, copies.tolist(), strict=True):
            images += [sample.image] * count
            images += islice(scripted_symbols(sample, own.render), 1)
    judge, errors, choices = TiltJudge(), [], torch.from_numpy(ANGLES).float()
    learn = learner(judge, steps)
    for _ in tracked(range(steps), "tilt", steps):
        angles = choices[-1] * (2 * torch.rand(_BATCH_SIZE) - 1)
        seen = [turned(images[rng.integers(len(images))], a, rng) for a in angles.tolist()]
        logits = judge(torch.from_numpy(np.array(seen)))
        near = (-(((angles[:, None] - choices) / _OWN_TILT) ** 2) / 2).softmax(1)
        learn(F.cross_entropy(logits, near))
        errors.append(float((choices[logits.argmax(1)] - angles).abs().mean().rad2deg()))
    say(f"{len(images):,} formulas; at the end, it erred by {fmean(errors[-100:]):.1f} degrees")
    save_judge(judge, out)


if __name__ == "__main__":
    with reported_errors():
        typer.run(train_judge)
