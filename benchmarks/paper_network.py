"""The speed of the paper's network with one branch, which is CAN, on the CPU."""

import json
import resource
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from statistics import mean, median
from typing import Annotated, Any

import numpy as np
import torch
import typer

from benchmarks import literal
from benchmarks.bitmaps import bitmap_sample
from benchmarks.limit import forward_gflop, limit_gflops, sgemm_gflops
from benchmarks.releases import LAST_RELEASE, ROOT, call_in_turns, give_way, library_at
from semihmer.data.batch import Batch
from semihmer.data.batching import group_by_size
from semihmer.data.views import Augmenter
from semihmer.errors import InputError
from semihmer.model.greedy import greedy
from semihmer.model.hardware import has_native_bfloat16, tune_process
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
_CAN = ModelSettings(branches=1, gdcm=False)
_LITERAL_FIRST = 8  # the first batch holds a 1,734 px formula, and may not fit in memory


def measure(data: Path | str, images: int, tuned: bool, mixed: bool = False) -> dict[str, float]:
    samples, vocabulary = bitmap_sample(Path(data), images if tuned else _LITERAL_FIRST + images)
    samples = samples[-images:]
    torch.manual_seed(0)
    network, settings = Network(_CAN, vocabulary), TrainSettings()
    if tuned:
        tune_process()
        groups = group_by_size(np.array([s.image.shape for s in samples]), BATCH_PIXELS, BATCH_SIZE)
    else:
        network.to(memory_format=torch.contiguous_format)
        order = list(range(len(samples)))
        groups = [order[first : first + BATCH_SIZE] for first in order[::BATCH_SIZE]]
    plain, rng = Augmenter(AugmentSettings(), RenderSettings()), np.random.default_rng(0)
    batches = [collate([samples[i] for i in g], vocabulary, plain, [False], rng) for g in groups]
    objective, branch = Objective(network, settings, PhaseSettings(), 0, mixed), network.branches[0]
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
        seconds = 0.0
        for batch in tracked(batches, work.__name__, len(batches)):
            give_way()
            started = time.perf_counter()
            work(batch)
            seconds += time.perf_counter() - started
        return len(samples) / seconds

    rates = {"train_per_s": rate(train)}
    if not mixed:  # reading is always in float32
        network.eval()
        rates["decode_per_s"] = rate(decode)
    return {**rates, "peak_gb": peak_gb()}


def peak_gb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main(
    data: Annotated[Path, typer.Option(help="Holds bitmaps2014.tar.gz and captions/2014.txt.")],
    images: Annotated[int, typer.Option(min=1)] = 96,
    literal_images: Annotated[
        int, typer.Option(min=0, help="For the literal network, which may need 18 GB; 0 skips it.")
    ] = 16,
    as_json: Annotated[bool, typer.Option("--json")] = False,
    against: Annotated[
        str, typer.Option(help="A commit to run beside; '' skips it.")
    ] = LAST_RELEASE,
    rounds: Annotated[int, typer.Option(min=1, help="A rate is the median of these.")] = 1,
) -> None:
    samples, vocabulary = bitmap_sample(data, images)
    network = Network(_CAN, vocabulary)
    gflop = mean(forward_gflop(network, sample) for sample in samples)
    taken: dict[str, list[float]] = defaultdict(list)
    with ExitStack() as stack:
        runs = {"": (ROOT, images, True, False)}
        if has_native_bfloat16(torch.device("cpu")):
            runs["bfloat16_"] = ROOT, images, True, True
        try:
            if against:
                runs["release_"] = stack.enter_context(library_at(against)), images, True, False
        except InputError as error:  # a copy without the history
            say(f"warning: no comparison with {error}")
        literal_run = {"literal_": (ROOT, literal_images, False, False)} if literal_images else {}
        for _ in range(rounds):
            taken["sgemm_gflops"].append(sgemm_gflops())
            taken["limit_gflops"].append(limit_gflops())
            # The literal network runs alone, for its memory.
            for name, value in (_measured(runs, data) | _measured(literal_run, data)).items():
                taken[name].append(value)
    figures = {name: median(values) for name, values in taken.items()} | {"forward_gflop": gflop}
    figures["limit_gflops"] = max(taken["limit_gflops"])  # a busy moment is not the limit
    for name, passes in (("train", 3), ("decode", 1)):
        if rate := figures.get(f"{name}_per_s"):
            figures[f"{name}_percent_of_limit"] = (
                100 * rate * passes * gflop / figures["limit_gflops"]
            )
    figures = {name: round(value, 2) for name, value in figures.items()}
    print(json.dumps(figures) if as_json else "\n".join(f"{k}\t{v}" for k, v in figures.items()))


def _measured(runs: Mapping[str, tuple[Any, ...]], data: Path) -> dict[str, float]:
    """A process each, so that none inherits another's memory. They take turns batch by batch."""
    calls = [(folder, str(data.resolve()), *given) for folder, *given in runs.values()]
    results = call_in_turns("benchmarks.paper_network", "measure", calls)
    figures: dict[str, float] = {}
    for prefix, result in zip(runs, results, strict=True):
        if isinstance(result, InputError):
            say(f"warning: {result}")
        else:
            figures |= {prefix + name: value for name, value in result.items()}
    return figures


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
