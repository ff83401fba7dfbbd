"""The speed of the paper's network with one branch, which is CAN, on the CPU in float32."""

import json
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import numpy as np
import torch
import typer

from benchmarks import literal
from benchmarks.bitmaps import bitmap_sample
from semihmer.data.batch import Batch
from semihmer.data.batching import group_by_size
from semihmer.data.views import Augmenter
from semihmer.model.greedy import greedy
from semihmer.model.hardware import tune_process
from semihmer.model.network import Network
from semihmer.process import reported_errors
from semihmer.progress import say, tracked
from semihmer.settings.model import ModelSettings
from semihmer.settings.render import RenderSettings
from semihmer.settings.training import AugmentSettings, PhaseSettings, TrainSettings
from semihmer.training import losses
from semihmer.training.feed import collate
from semihmer.training.objective import Objective
from semihmer.training.optimizers import make_optimizers

BATCH_SIZE = 8
BATCH_PIXELS = 320_000
_LITERAL_FIRST = 8  # the first batch holds a 1,734 px formula, and may not fit in memory


def measure(data: Path, images: int, tuned: bool) -> dict[str, float]:
    samples, vocabulary = bitmap_sample(data, images if tuned else _LITERAL_FIRST + images)
    samples = samples[-images:]
    torch.manual_seed(0)
    network, settings = Network(ModelSettings(branches=1, gdcm=False), vocabulary), TrainSettings()
    if tuned:
        tune_process()
        groups = group_by_size(np.array([s.image.shape for s in samples]), BATCH_PIXELS, BATCH_SIZE)
    else:
        network.to(memory_format=torch.contiguous_format)
        order = list(range(len(samples)))
        groups = [order[first : first + BATCH_SIZE] for first in order[::BATCH_SIZE]]
    plain, rng = Augmenter(AugmentSettings(), RenderSettings()), np.random.default_rng(0)
    batches = [collate([samples[i] for i in g], vocabulary, plain, [False], rng) for g in groups]
    objective, branch = Objective(network, settings, PhaseSettings(), 0), network.branches[0]
    (optimizer,) = make_optimizers(network, settings)

    def train(batch: Batch) -> None:
        if tuned:
            loss = objective(batch, None, 0)[0]
        else:
            targets = batch.targets
            logits, counts = literal.forward(
                network, batch.images[0], batch.sizes, batch.lengths[0], targets
            )
            loss = losses.token_loss(logits, targets, losses.through_end(targets))
            loss = loss + losses.counting_loss(counts, targets, branch.decoder.inked)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), settings.clip_norm, foreach=True)
        optimizer.step()

    @torch.no_grad()
    def decode(batch: Batch) -> None:
        if tuned:
            memory = branch(network.encode(batch.images[0], batch.sizes)).memory
            greedy(branch.decoder, memory, batch.lengths[0], torch.tensor(batch.lengths))
        else:
            literal.forward(network, batch.images[0], batch.sizes, batch.lengths[0])

    def rate(work: Callable[[Batch], None]) -> float:
        work(collate(samples[:1], vocabulary, plain, [False], rng))  # one-off set-up
        started = time.perf_counter()
        for batch in tracked(batches, work.__name__, len(batches)):
            work(batch)
        return len(samples) / (time.perf_counter() - started)

    train_per_s = rate(train)
    network.eval()
    return {"train_per_s": train_per_s, "decode_per_s": rate(decode), "peak_gb": peak_gb()}


def peak_gb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def sgemm_gflops(size: int = 2048) -> float:
    matrix, seconds = torch.rand(size, size), []
    for _ in range(6):
        started = time.perf_counter()
        matrix @ matrix
        seconds.append(time.perf_counter() - started)
    return 2 * size**3 / min(seconds) / 1e9


def main(
    data: Annotated[Path, typer.Option(help="Holds bitmaps2014.tar.gz and captions/2014.txt.")],
    images: Annotated[int, typer.Option(min=1)] = 96,
    literal_images: Annotated[
        int, typer.Option(min=0, help="For the literal network, which may need 18 GB; 0 skips it.")
    ] = 16,
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    figures = {"sgemm_gflops": sgemm_gflops()}
    for prefix, count in (("", images), ("literal_", literal_images)):
        if count:  # a process each, so that neither inherits the other's memory
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                try:
                    measured = pool.submit(measure, data, count, not prefix).result()
                except BrokenProcessPool:
                    say(f"warning: the {prefix}network's process died, probably for lack of memory")
                    continue
            figures |= {prefix + name: value for name, value in measured.items()}
    figures = {name: round(value, 2) for name, value in figures.items()}
    print(json.dumps(figures) if as_json else "\n".join(f"{k}\t{v}" for k, v in figures.items()))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
