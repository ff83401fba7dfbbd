"""The `semihmer` command. Each subcommand imports what it needs, so that all start quickly."""

import json
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semihmer.errors import InputError
from semihmer.process import reported_errors
from semihmer.progress import say
from semihmer.version import __version__

if TYPE_CHECKING:
    from semihmer.reading.recognizer import Recognizer

app = typer.Typer(
    help="Train and evaluate a recogniser of handwritten mathematics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Device = Annotated[str, typer.Option(help="auto, cpu, cuda or cuda:N.")]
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
            " validation*, unlabeled*, formulas* or symbols*, or a folder of them. May be repeated."
        ),
    ] = None,
) -> None:
    """Write a preset into params.yaml."""
    _needs_the_whole_product("preset")
    from semihmer import presets

    if not Path("dvc.yaml").exists():
        raise InputError("no dvc.yaml here: go to the workspace, or make one with `semihmer init`")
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
def convert(source: Path, out: Path) -> None:
    """Turn ink (a file, folder or archive) into OUT/img/ID.png and OUT/caption.txt."""
    from semihmer.rendering import convert

    convert.convert(source, out)


@app.command()
def score(predictions: Path, truth: Path, as_json: AsJson = False) -> None:
    """Score one caption file against another."""
    from semihmer.evaluation import conventions, metrics, tables
    from semihmer.latex.captions import CaptionIds, read_captions

    predicted, expected = read_captions(predictions), read_captions(truth)
    if not expected:
        raise InputError(f"{truth}: no captions")
    matched = CaptionIds(expected).assign(predicted)
    predicted = {matched.get(name, name): tokens for name, tokens in predicted.items()}
    for ids, fault in (
        (expected.keys() - predicted.keys(), "have no prediction, and count as wrong"),
        (predicted.keys() - expected.keys(), f"are not in {truth}, and are ignored"),
    ):
        if ids:
            say(f"warning: {len(ids):,} ids {fault}, such as {', '.join(sorted(ids)[:3])}")
    predicted, expected, rewritten = conventions.comparable(predicted, expected)
    if rewritten:
        say("note: the labels follow another convention, so their canonical forms are compared")
    scores = metrics.score_captions(predicted, expected)
    table = tables.markdown_table(tables.SCORE_COLUMNS, [tables.score_cells(scores)])
    print(json.dumps(scores) if as_json else table.rstrip())


@app.command()
def predict(
    files: Annotated[list[Path], typer.Argument(help="Images, PDFs, ink, or folders of them.")],
    model: ModelFile = None,
    as_json: AsJson = False,
    form: Annotated[
        Format, typer.Option("--format", help="How to print a reading.")
    ] = Format.TOKENS,
    device: Device = "auto",
    parts: OwnParts = None,
) -> None:
    """Read handwritten formulas: PATH<TAB>reading, and PATH#N for each further page."""
    from dataclasses import asdict

    from semihmer.reading.mathml import to_mathml

    entries, failed = list[dict[str, object]](), False
    for path, result in _recognizer(model, device, parts).read_files(files, processes=0):
        if isinstance(result, InputError):
            say(f"error: {result}")
            entries.append({"path": str(path), "error": str(result)})
            failed = True
            continue
        page = result.lines[0].page
        readings = {"tokens": " ".join(result.tokens), "latex": result.latex}
        mathml = {"mathml": to_mathml(result.tokens)} if form == Format.MATHML else {}
        if as_json:
            entries.append({"path": str(path), "page": page, **asdict(result), **mathml})
            continue
        name = f"{path}#{page}" if page > 1 else path
        print(f"{name}\t{(readings | mathml)[form]}", flush=True)
        if result.doubtful:
            say(f"warning: {name}: doubtful: {result.doubt}")
    if as_json:
        print(json.dumps(entries, indent=1))
    raise typer.Exit(int(failed))


@app.command()
def web(
    model: ModelFile = None,
    host: Annotated[
        str, typer.Option(help="The page has no login: share it with care.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    device: Device = "auto",
    parts: OwnParts = None,
    origins: Annotated[
        list[str] | None,
        typer.Option("--allow-origin", help="A site whose pages may call it. May be repeated."),
    ] = None,
    queue: Annotated[int, typer.Option(min=1, help="Requests held before it answers 503.")] = 32,
) -> None:
    """Serve a page on which to draw or drop a formula."""
    import uvicorn

    from semihmer.web.app import create_app

    page = create_app(_recognizer(model, device, parts), host, origins or (), queue)
    say(f"open http://{host}:{port}")
    uvicorn.run(page, host=host, port=port, log_level="warning")


@app.command()
def export(model: Path, out: Path, parts: OwnParts = None) -> None:
    """Write MODEL as OUT, a zip of ONNX graphs that reads without PyTorch."""
    _needs_the_whole_product("export")
    from semihmer.export.export import export

    export(model, out, _classes(parts))


def _recognizer(model: Path | None, device: str, parts: list[str] | None) -> "Recognizer":
    from semihmer.reading.recognizer import Recognizer

    return Recognizer.load(model, device=device, parts=_classes(parts))


def _classes(parts: list[str] | None) -> list[type]:
    if not parts:
        return []
    _needs_the_whole_product("--part")
    from semihmer.model.parts import import_part

    return [import_part(name) for name in parts]


def _needs_the_whole_product(what: str) -> None:
    if not find_spec("torch"):
        raise InputError(
            f"{what} needs the whole of SemiHMER, and this installation only reads."
            " In another environment, run `pip install .` in the repository's root"
        )


def main() -> None:
    with reported_errors():
        app()
