"""The losses and gradients of cross-training steps, by today's code and by an earlier commit's.

Run it in a workspace with shards. Both get the same weights and batches, with dropout off.
"""

from contextlib import chdir
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Annotated

import torch
import typer

from benchmarks.releases import LAST_RELEASE, ROOT, call_in_turns, library_at
from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.evaluation.tables import markdown_table
from semihmer.process import reported_errors
from semihmer.settings.params import read_params
from semihmer.training.feed import Feed, Position, Recipe
from semihmer.training.objective import Objective

_MOST_TOKENS = 100


def measure(workspace: str, model: str, steps: int) -> list[dict[str, float]]:
    load_model = import_module("semihmer.model.file").load_model  # a name that every release has
    with chdir(workspace):
        params, network = read_params(Path("params.yaml")), load_model(Path(model)).network
        shards = Path("data/shards").resolve()
    _train_without_dropout(network)
    labelled, pool = ShardSet(shards / "labelled/train"), ShardSet(shards / "unlabeled/sample")
    recipe = Recipe(params.train, params.augment, params.cross_train)
    feed = Feed(labelled, pool, network.vocabulary, recipe, len(network.branches))
    objective, figures = Objective(network, params.train, recipe.phase, _MOST_TOKENS), []
    for step in islice(feed.steps(Position(0, 0)), steps):
        network.zero_grad()
        loss, terms = objective(step.labelled, step.unlabeled, 0)
        loss.backward()
        terms["gradient_norm"] = torch.nn.utils.clip_grad_norm_(network.parameters(), torch.inf)
        figures.append({name: float(value) for name, value in terms.items()})
    return figures


def _train_without_dropout(network: torch.nn.Module) -> None:
    """Releases draw their masks differently, and some hold the rate as a plain number."""
    for module in network.train().modules():
        if isinstance(module, torch.nn.Dropout):
            module.p = 0.0
        elif isinstance(vars(module).get("dropout"), float):
            vars(module)["dropout"] = 0.0


def main(
    model: Annotated[Path, typer.Argument(help="A model file that both can read.")],
    workspace: Annotated[Path, typer.Option(help="Its params.yaml must suit both.")] = Path(),
    against: Annotated[str, typer.Option(help="The earlier commit.")] = LAST_RELEASE,
    steps: Annotated[int, typer.Option(min=1)] = 10,
) -> None:
    given = str(workspace.resolve()), str(model.resolve()), steps
    with library_at(against) as earlier:
        calls = [(ROOT, *given), (earlier, *given)]
        now, then = call_in_turns("benchmarks.same_loss", "measure", calls)
    for result in (now, then):
        if isinstance(result, InputError):
            raise result
    rows = []
    for name in now[0]:
        ours, theirs = (torch.tensor([step[name] for step in own]) for own in (now, then))
        figures = ours.mean(), theirs.mean(), (ours - theirs).abs().max()
        rows.append([name, *(f"{figure:.6g}" for figure in figures)])
    print(markdown_table([f"{steps} steps", "Today", against, "Largest difference"], rows))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
