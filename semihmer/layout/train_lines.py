"""Trains the judge of cuts: python -m semihmer.layout.train_lines OUT SHARDS..."""

from pathlib import Path
from typing import Annotated

import numpy as np
import torch
import typer
from torch.nn import functional as F

from semihmer.data.shards import ShardSet
from semihmer.layout.networks import Judge, learner, save_judge, stack_strips
from semihmer.layout.stacks import labelled_strips
from semihmer.model.hardware import tune_process
from semihmer.process import reported_errors
from semihmer.progress import say, tracked

_BATCH_SIZE = 48


def train_judge(
    out: Path,
    shards: Annotated[list[Path], typer.Argument(help="Sets of shards, drawn from equally.")],
    pages: Annotated[int, typer.Option(min=10)] = 30_000,
    epochs: Annotated[int, typer.Option(min=1)] = 5,
) -> None:
    tune_process()
    torch.manual_seed(0)
    rng, sets = np.random.default_rng(0), [ShardSet(folder) for folder in shards]
    cuts = [
        cut for _ in tracked(range(pages), "pages", pages) for cut in labelled_strips(sets, rng)
    ]
    widths, count = np.array([strip.shape[2] for strip, _ in cuts]), -(-len(cuts) // _BATCH_SIZE)
    judge = Judge()
    learn = learner(judge, count * epochs)
    for epoch in range(epochs):
        batches, wrong = (
            np.array_split(np.argsort(widths * rng.uniform(0.7, 1.3, len(cuts))), count),
            0,
        )
        for batch in tracked(rng.permutation(count), f"epoch {epoch + 1}/{epochs}", count):
            strips, truths = zip(*(cuts[index] for index in batches[batch]), strict=True)
            # Up or down by a pixel or two, since a cut's place is no surer than that.
            pixels = (
                stack_strips(strips).roll(int(rng.integers(-2, 3)), 2).roll(int(rng.integers(8)), 3)
            )
            logits, truth = judge(pixels), torch.tensor(truths)
            learn(F.binary_cross_entropy_with_logits(logits, truth.float()))
            wrong += int(((logits > 0) != truth).sum())
        say(f"epoch {epoch + 1}/{epochs}: {wrong / len(cuts):.2%} of {len(cuts):,} cuts were wrong")
    save_judge(judge, out)


if __name__ == "__main__":
    with reported_errors():
        typer.run(train_judge)
