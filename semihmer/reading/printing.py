"""Readings as `semihmer predict` prints them."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path

from semihmer.errors import InputError
from semihmer.files import printable
from semihmer.latex.typesetting import to_markdown
from semihmer.progress import say
from semihmer.reading.mathml import to_mathml
from semihmer.reading.predictions import Prediction

_FORMS: dict[str, Callable[[Prediction], str]] = {
    "tokens": lambda own: " ".join(own.tokens),
    "latex": lambda own: own.latex,
    "mathml": lambda own: to_mathml(own.tokens),
    "markdown": lambda own: to_markdown([line.tokens for line in own.lines]),
}
_MARKUP = re.compile(r"[\\`*_\[\]<>&$~]")


def print_readings(
    readings: Iterable[tuple[Path, Prediction | InputError]], form: str, as_json: bool
) -> bool:
    """Returns whether any input could not be read."""
    entries, failed = list[dict[str, object]](), False
    for path, result in readings:
        if isinstance(result, InputError):
            say(f"error: {result}")
            entries.append({"path": str(path), "error": str(result)})
            failed = True
            continue
        page, text = result.lines[0].page, _FORMS[form](result)
        if as_json:
            entries.append({"path": str(path), "page": page, form: text} | asdict(result))
            continue
        name = printable(path) + (f"#{page}" if page > 1 else "")
        heading = _MARKUP.sub(r"\\\g<0>", name)
        print(f"## {heading}\n\n{text}" if form == "markdown" else f"{name}\t{text}", flush=True)
        if result.doubtful:
            say(f"warning: {name}: doubtful: {result.doubt}")
    if as_json:
        print(json.dumps(entries, indent=1))
    return failed
