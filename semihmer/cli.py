"""The `semihmer` command. Each subcommand imports what it needs, so that all start quickly."""

import json
from pathlib import Path
from typing import Annotated

import typer

from semihmer.errors import InputError
from semihmer.process import reported_errors
from semihmer.progress import say

app = typer.Typer(
    help="Train and evaluate a recogniser of handwritten mathematics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command()
def preset(
    name: Annotated[str, typer.Argument(help="demo, cpu or paper.")],
    data: Annotated[
        Path | None,
        typer.Option(
            help="The official CROHME 2023 archive, zipped or not, or a folder with folders"
            " or archives named train*, test* and unlabeled*."
        ),
    ] = None,
) -> None:
    """Write a preset into params.yaml."""
    from semihmer import presets

    if not Path("dvc.yaml").exists():
        raise InputError("no dvc.yaml here: go to the workspace, or make one with `semihmer init`")
    presets.write_params(presets.preset(name, data), Path("params.yaml"))
    say(f"params.yaml now holds the {name} preset; run `dvc repro`")


@app.command()
def init(folder: Path) -> None:
    """Make FOLDER a workspace in which `dvc repro` runs the demo."""
    from semihmer.workspace import init_workspace

    init_workspace(folder)
    say(f"{folder} is ready; run `dvc repro` there")


@app.command()
def convert(source: Path, out: Path) -> None:
    """Turn InkML (a file, folder or archive) into OUT/img/ID.png and OUT/caption.txt."""
    from semihmer.data import convert

    convert.convert(source, out)


@app.command()
def score(predictions: Path, truth: Path, as_json: AsJson = False) -> None:
    """Score one caption file against another."""
    from semihmer.evaluation import metrics, tables
    from semihmer.latex.captions import read_captions

    predicted, expected = read_captions(predictions), read_captions(truth)
    if not expected:
        raise InputError(f"{truth}: no captions")
    for ids, fault in (
        (expected.keys() - predicted.keys(), "have no prediction, and count as wrong"),
        (predicted.keys() - expected.keys(), f"are not in {truth}, and are ignored"),
    ):
        if ids:
            say(f"warning: {len(ids):,} ids {fault}, such as {', '.join(sorted(ids)[:3])}")
    scores = metrics.score(metrics.edit_distances(predicted, expected))
    table = tables.markdown_table(tables.SCORE_COLUMNS, [tables.score_cells(scores)])
    print(json.dumps(scores) if as_json else table.rstrip())


def main() -> None:
    with reported_errors():
        app()
