"""Images a second through the compact network's training step, beside an earlier release's.

Both get the same network, batches and core. Preparing the batches is not timed.
"""

import json
import shutil
import time
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Annotated

import torch
import typer

from benchmarks.releases import LAST_RELEASE, ROOT, call_in, library_at
from semihmer.data.shards import ShardSet
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.hardware import has_native_bfloat16, tune_process
from semihmer.model.network import Network
from semihmer.presets import preset
from semihmer.process import reported_errors
from semihmer.progress import tracked
from semihmer.settings.params import check_params
from semihmer.training.feed import Feed, Position, Recipe
from semihmer.training.objective import Objective
from semihmer.training.state import TrainingState


def cpu_preset() -> object:
    return preset("cpu").model_dump(mode="json", by_alias=True)


def measure(values: object, folder: str, steps: int) -> float:
    tune_process()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    params, shards = check_params(values, "the cpu preset"), ShardSet(Path(folder))
    network = Network(params.model, Vocabulary(shards.tokens))
    state, mixed = TrainingState(network, params.train), has_native_bfloat16(torch.device("cpu"))
    objective = Objective(network, params.train, params.warmup, 0, mixed)
    recipe = Recipe(params.train, params.augment, params.warmup)
    feed = Feed(shards, None, network.vocabulary, recipe, len(network.branches))
    taken = list(islice(feed.steps(Position(0, 0)), steps))
    for _ in range(2):  # the first pass compiles kernels, as the first minute of a run does
        started = time.perf_counter()
        for step in taken:
            loss, terms = objective(step.labelled, None, 0)
            network.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(
                network.parameters(), params.train.clip_norm, foreach=True
            )
            for optimizer in state.optimizers:
                optimizer.step()
            state.record_step(step.position, terms)
    return sum(len(step.labelled.ids) for step in taken) / (time.perf_counter() - started)


def _as_first_format(shards: Path, copy: Path) -> Path:
    """Every release reads that one, and ink needs nothing that came later."""
    manifest = shutil.copytree(shards, copy) / "manifest.json"
    values = json.loads(manifest.read_text())
    values["render"].pop("pictures", None)
    manifest.write_text(json.dumps({**values, "version": 1}))
    return copy


def main(
    shards: Annotated[Path, typer.Option()] = Path("data/shards/labelled/train"),
    against: Annotated[str, typer.Option(help="The commit to compare with.")] = LAST_RELEASE,
    steps: Annotated[int, typer.Option(min=1)] = 30,
    rounds: Annotated[int, typer.Option(min=1)] = 3,
) -> None:
    """The sizes are those of the earlier release's cpu preset."""
    ShardSet(shards)  # fails early
    module, rates = "benchmarks.compact_step", {"per_s": [], "release_per_s": list[float]()}
    with library_at(against) as release:
        readable = _as_first_format(shards, release / "shards")
        given = call_in(release, module, "cpu_preset"), str(readable), steps
        for _ in tracked(range(rounds), "compact step", rounds):
            for own, folder in zip(rates.values(), (ROOT, release), strict=True):
                own.append(call_in(folder, module, "measure", *given))
    figures = {name: round(median(own), 1) for name, own in rates.items()}
    print(json.dumps({**figures, "ratio": round(figures["per_s"] / figures["release_per_s"], 2)}))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
