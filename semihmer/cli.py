"""The `semihmer` command. Each subcommand imports what it needs, so that all start quickly."""

import json
import os
import sys
import tempfile
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semihmer.errors import InputError
from semihmer.files import printable
from semihmer.process import reported_errors
from semihmer.progress import say
from semihmer.version import __version__

if TYPE_CHECKING:
    from fastapi import FastAPI

    from semihmer.reading.recognizer import Recognizer

app = typer.Typer(
    help="Train and evaluate a recogniser of handwritten mathematics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_DEFAULT = Path("default")

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Device = Annotated[str, typer.Option(help="auto, cpu, cuda or cuda:N.")]
Port = Annotated[int, typer.Option(min=1, max=65535)]
ModelFile = Annotated[
    Path | None,
    typer.Option(help="A model file or an export; the shipped general model by default."),
]
OwnParts = Annotated[
    list[str] | None,
    typer.Option(
        "--part",
        metavar="FILE.py:CLASS",
        help="A class of your own that the model was trained with. May be repeated.",
    ),
]


class Format(StrEnum):
    TOKENS = "tokens"
    LATEX = "latex"
    MATHML = "mathml"
    MARKDOWN = "markdown"
    SYMLG = "symlg"


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"semihmer {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def preset(
    name: Annotated[str, typer.Argument(help="demo, cpu, general, paper or adapt.")],
    data: Annotated[
        list[Path] | None,
        typer.Option(
            help="The official CROHME 2023 archive, zipped or not; or sources named train*, test*,"
            " validation*, unlabeled*, pages*, formulas* or symbols*, or a folder of them."
            " May be repeated."
        ),
    ] = None,
) -> None:
    """Write a preset into params.yaml."""
    _needs_a_workspace("preset")
    from semihmer import presets

    presets.write_params(presets.preset(name, data), Path("params.yaml"))
    say(f"params.yaml now holds the {name} preset; run `dvc repro`")


@app.command()
def init(folder: Path) -> None:
    """Make FOLDER a workspace in which `dvc repro` runs the demo."""
    _needs_the_whole_product("init")
    from semihmer.workspace import init_workspace

    init_workspace(folder)
    say(f"{folder} is ready; run `dvc repro` there")


@app.command()
def study(
    file: Annotated[Path, typer.Argument(help="Such as studies/pseudo-labels.yaml.")],
) -> None:
    """Run each variant of a study with each of its seeds, and compare them."""
    _needs_a_workspace("study")
    os.execv(sys.executable, [sys.executable, "-m", "pipeline.study", str(file)])


@app.command()
def convert(source: Path, out: Path) -> None:
    """Turn ink (a file, folder or archive) into OUT/img/ID.png and OUT/caption.txt."""
    from semihmer.rendering import convert

    convert.convert(source, out)


@app.command()
def score(predictions: Path, truth: Path, as_json: AsJson = False) -> None:
    """Score predictions against a label file, or against a folder of .lg files."""
    from semihmer.evaluation.scoring import scored

    scores, table = scored(predictions, truth)
    print(json.dumps(scores) if as_json else table.rstrip())


@app.command()
def predict(
    files: Annotated[list[Path], typer.Argument(help="Images, PDFs, ink, folders or archives.")],
    model: ModelFile = None,
    as_json: AsJson = False,
    form: Annotated[
        Format, typer.Option("--format", help="How to print a reading.")
    ] = Format.TOKENS,
    out: Annotated[
        Path | None, typer.Option(help="A folder that also gets each reading as a file.")
    ] = None,
    device: Device = "auto",
    parts: OwnParts = None,
) -> None:
    """Read handwritten formulas: PATH<TAB>reading, and PATH#N for each further page."""
    from semihmer.reading.printing import print_readings, saved

    readings = _recognizer(model, device, parts).read_files(files, processes=0)
    readings = saved(readings, form, out) if out else readings
    raise typer.Exit(int(print_readings(readings, form, as_json)))


@app.command()
def evaluate(
    data: Annotated[Path, typer.Argument(help="A labelled folder or archive, or one with parts.")],
    models: Annotated[
        list[Path] | None,
        typer.Option("--model", help="May be repeated. `default` is the shipped general model."),
    ] = None,
    as_json: AsJson = False,
    report: Annotated[Path | None, typer.Option(help="An HTML file for the errors.")] = None,
    device: Device = "auto",
    parts: OwnParts = None,
) -> None:
    """Score models on labelled data, and compare them in pairs."""
    from semihmer.evaluation import contest
    from semihmer.reading.loading import load
    from semihmer.reading.reader import Reader
    from semihmer.report.contest import write_contest_report

    readers, classes = {}, _classes(parts)
    for path in models or [_DEFAULT]:
        model = load(None if path == _DEFAULT and not path.is_file() else path, device, classes)
        readers[printable(path)] = Reader(model, device)
    with tempfile.TemporaryDirectory() as scratch:
        sets = contest.sets_at(data, Path(scratch))
        results = {name: contest.contest(readers, own) for name, own in sets.items()}
        text = json.dumps(contest.as_json(results)) if as_json else contest.as_tables(results)
        print(text.rstrip())
        if report:
            write_contest_report(results, report)


@app.command()
def review(port: Port = 8001) -> None:
    """Check doubtful labels, and label the formulas that would teach most, in the browser."""
    _needs_a_workspace("review")
    from semihmer.review.app import create_app, open_records
    from semihmer.settings.params import read_params
    from semihmer.sources.answers import FOLDER, Answers

    answers, queues = Answers(FOLDER), Path("data/review")
    if not (queues / "unlabeled").exists():
        from semihmer.review.first_round import write_first_queue

        write_first_queue(read_params(Path("params.yaml")), queues)
    counts = {name: len(own) for name, own in open_records(queues, answers).items()}
    say(f"{counts['unlabeled']:,} formulas to label, and {counts['labels']:,} labels to check")
    _serve(create_app(queues, answers), "127.0.0.1", port)


@app.command()
def web(
    model: ModelFile = None,
    host: Annotated[
        str, typer.Option(help="The page has no login: share it with care.")
    ] = "127.0.0.1",
    port: Port = 8000,
    device: Device = "auto",
    parts: OwnParts = None,
    origins: Annotated[
        list[str] | None,
        typer.Option("--allow-origin", help="A site whose pages may call it. May be repeated."),
    ] = None,
    queue: Annotated[int, typer.Option(min=1, help="Requests held before it answers 503.")] = 32,
) -> None:
    """Serve a page on which to draw or drop a formula."""
    from semihmer.web.app import create_app

    _serve(create_app(_recognizer(model, device, parts), host, origins or (), queue), host, port)


@app.command()
def export(model: Path, out: Path, parts: OwnParts = None) -> None:
    """Write MODEL as OUT, a zip of ONNX graphs that reads without PyTorch."""
    _needs_the_whole_product("export")
    from semihmer.export.export import export

    export(model, out, _classes(parts))


def _serve(page: "FastAPI", host: str, port: int) -> None:
    import uvicorn

    say(f"open http://{host}:{port}")
    uvicorn.run(page, host=host, port=port, log_level="warning", timeout_graceful_shutdown=1)


def _recognizer(model: Path | None, device: str, parts: list[str] | None) -> "Recognizer":
    from semihmer.reading.recognizer import Recognizer

    return Recognizer.load(model, device=device, parts=_classes(parts))


def _classes(parts: list[str] | None) -> list[type]:
    if not parts:
        return []
    _needs_the_whole_product("--part")
    from semihmer.model.parts import import_part

    return [import_part(name) for name in parts]


def _needs_a_workspace(command: str) -> None:
    _needs_the_whole_product(command)
    if not Path("dvc.yaml").exists():
        raise InputError("no dvc.yaml here: go to the workspace, or make one with `semihmer init`")


def _needs_the_whole_product(what: str) -> None:
    if not find_spec("torch"):
        raise InputError(
            f"{what} needs the whole of SemiHMER, and this installation only reads."
            " In another environment, run `pip install .` in the repository's root"
        )


def main() -> None:
    with reported_errors():
        app()
