"""Readings as `semihmer predict` prints them."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

from semihmer.errors import InputError
from semihmer.files import printable, write_text
from semihmer.latex.graphs import graph_of, written_graph
from semihmer.latex.typesetting import to_markdown
from semihmer.progress import say
from semihmer.reading.mathml import to_mathml
from semihmer.reading.predictions import Prediction

_ENDINGS = {"tokens": "txt", "latex": "tex", "mathml": "mml", "markdown": "md", "symlg": "lg"}
_MARKUP = re.compile(r"[\\`*_\[\]<>&$~]")


Reading = tuple[Path, Prediction | InputError]


def saved(readings: Iterable[Reading], form: str, folder: Path) -> Iterator[Reading]:
    """Passes them on, and writes each into `folder` under its input's name."""
    taken = set[str]()
    for path, result in readings:
        if isinstance(result, Prediction):
            name = _paged(path.stem, result)
            while name.lower() in taken:
                name += "_"
            taken.add(name.lower())
            write_text(
                folder / f"{name}.{_ENDINGS[form]}", _text(result, form, name).rstrip() + "\n"
            )
        yield path, result


def print_readings(readings: Iterable[Reading], form: str, as_json: bool) -> bool:
    """Returns whether any input could not be read."""
    entries, failed = list[dict[str, object]](), False
    for path, result in readings:
        if isinstance(result, InputError):
            say(f"error: {result}")
            entries.append({"path": str(path), "error": str(result)})
            failed = True
            continue
        name, page = _paged(path, result), result.lines[0].page
        text = _text(result, form, name)
        if as_json:
            entries.append({"path": str(path), "page": page, form: text} | asdict(result))
            continue
        heading = _MARKUP.sub(r"\\\g<0>", name)
        before = {"markdown": f"## {heading}\n\n", "symlg": ""}.get(form, f"{name}\t")
        print(before + text, flush=True)
        if result.doubtful:
            say(f"warning: {name}: doubtful: {result.doubt}")
    if as_json:
        print(json.dumps(entries, indent=1))
    return failed


def _paged(name: str | Path, result: Prediction) -> str:
    page = result.lines[0].page
    return printable(name) + (f"#{page}" if page > 1 else "")


def _text(result: Prediction, form: str, name: str) -> str:
    if form == "markdown":
        return to_markdown([line.tokens for line in result.lines])
    if form == "symlg":
        return written_graph(graph_of(result.tokens), name)
    if form == "mathml":
        return to_mathml(result.tokens)
    return result.latex if form == "latex" else " ".join(result.tokens)
