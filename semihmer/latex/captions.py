"""Caption files: one `id<TAB>tokens` line per formula."""

import re
from collections.abc import Container, Mapping, Sequence
from pathlib import Path

from semihmer.errors import InputError
from semihmer.files import read_text, write_text

_FILE_ENDING = re.compile(r"\.(jpe?g|png|bmp|tiff?|webp|inkml)$", re.IGNORECASE)


def read_captions(path: Path) -> dict[str, list[str]]:
    return parse_captions(read_text(path), str(path))


def parse_captions(text: str, origin: str) -> dict[str, list[str]]:
    captions: dict[str, list[str]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        # A tab ends the id, which may then hold spaces; failing that, the first space does.
        name, _, label = line.strip().partition("\t")
        name, *tokens = [name, *label.split()] if label else line.split()
        name = _FILE_ENDING.sub("", name.strip())
        if captions.setdefault(name, tokens) != tokens:
            raise InputError(f"{origin}, line {number}: id {name!r} already has another caption")
    return captions


def caption_id(file: str, ids: Container[str]) -> str | None:
    """The id that a file's path stands for. The literature's bitmaps are named ID_0.bmp."""
    parts = _FILE_ENDING.sub("", file).split("/")
    tails = ["/".join(parts[first:]) for first in range(len(parts))]
    return next((name for name in [*tails, parts[-1].removesuffix("_0")] if name in ids), None)


def write_captions(path: Path, captions: Mapping[str, Sequence[str]]) -> None:
    write_text(path, "".join(f"{name}\t{' '.join(tokens)}\n" for name, tokens in captions.items()))
