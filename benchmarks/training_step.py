"""Images a second through a whole training step: with all kernels, without each, and as released.

All get the same batches on one core, and take turns step by step. Preparing batches is not timed.
"""

import time
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Annotated, Any

import torch
import typer

from benchmarks.releases import LAST_RELEASE, ROOT, call_in_turns, give_way, library_at
from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.evaluation.tables import markdown_table
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.hardware import has_native_bfloat16, tune_process
from semihmer.model.network import Network
from semihmer.presets import PRESETS
from semihmer.process import reported_errors
from semihmer.settings.model import ModelSettings
from semihmer.settings.training import AugmentSettings, PhaseSettings, TrainSettings
from semihmer.training.allocator import allocator_environment
from semihmer.training.feed import Feed, Position, Recipe
from semihmer.training.objective import Objective
from semihmer.training.state import TrainingState


def measure(
    preset: str, folder: str, steps: int, rounds: int, mixed: bool, without: list[str] | None
) -> float:
    """`without` names the kernels that are off. It is None for a release that has no switch."""
    tune_process()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    values: dict[str, Any] = PRESETS[preset]
    train = TrainSettings(**values["train"] | {"precision": "auto" if mixed else "float32"})
    recipe = Recipe(train, AugmentSettings(**values["augment"]), PhaseSettings(**values["warmup"]))
    real, composed = (ShardSet(Path(folder, name)) for name in ("labelled/train", "composed"))
    vocabulary = Vocabulary([*real.tokens, *composed.tokens])
    network = Network(ModelSettings(**values["model"]), vocabulary)
    if without is not None:
        from semihmer.kernels import accelerate

        accelerate(network, without)
    state, objective = (
        TrainingState(network, train),
        Objective(network, train, recipe.phase, 0, mixed),
    )
    feed = Feed(real, None, vocabulary, recipe, len(network.branches), composed=composed)
    taken, totals = list(islice(feed.steps(Position(0, 0)), steps)), []
    for _ in range(1 + rounds):
        totals.append(0.0)
        for step in taken:
            give_way()
            started = time.perf_counter()
            loss, terms = objective(step.labelled, None, 0)
            network.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), train.clip_norm, foreach=True)
            for optimizer in state.optimizers:
                optimizer.step()
            state.record_step(step.position, terms)
            totals[-1] += time.perf_counter() - started
    # The first pass compiles kernels, as the first minute of a run does.
    return sum(len(step.labelled.ids) for step in taken) / median(totals[1:])


def main(
    preset: Annotated[str, typer.Argument(help="cpu or general, as in the workspace.")] = "cpu",
    shards: Annotated[Path, typer.Option()] = Path("data/shards"),
    against: Annotated[
        str, typer.Option(help="A commit to run beside; '' skips it.")
    ] = LAST_RELEASE,
    float32: Annotated[bool, typer.Option(help="Even where bfloat16 is native.")] = False,
    steps: Annotated[int, typer.Option(min=1)] = 20,
    rounds: Annotated[int, typer.Option(min=1)] = 3,
) -> None:
    from semihmer.kernels import KERNELS

    if preset not in ("cpu", "general"):
        raise InputError(f"no preset {preset!r}: choose cpu or general")
    ShardSet(shards / "labelled/train")  # fails early
    mixed = not float32 and has_native_bfloat16(torch.device("cpu"))
    rows: dict[str, tuple[Path, list[str] | None]] = {
        "all kernels": (ROOT, []),
        **{f"without {name}": (ROOT, [name]) for name in KERNELS},
        "no kernels": (ROOT, [*KERNELS]),
    }
    given = preset, str(shards.resolve()), steps, rounds, mixed
    with ExitStack() as stack:
        if against:
            rows[against] = stack.enter_context(library_at(against)), None
        calls = [(folder, *given, without) for folder, without in rows.values()]
        environment = allocator_environment("bfloat16" if mixed else "float32")
        rates = call_in_turns("benchmarks.training_step", "measure", calls, environment)
    for rate in rates:
        if isinstance(rate, InputError):
            raise rate
    cells = [
        [name, f"{rate:.1f}", f"{rates[0] / rate - 1:+.0%}"]
        for name, rate in zip(rows, rates, strict=True)
    ]
    print(
        markdown_table(
            [f"{preset}, {'bfloat16' if mixed else 'float32'}", "Images/s", "Time"], cells
        )
    )


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
