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
        try:
            name, tokens = _parse_line(line)
        except InputError as error:
            raise InputError(f"{origin}, line {number}: {error}") from error
        if captions.setdefault(name, tokens) != tokens:
            raise InputError(f"{origin}, line {number}: id {name!r} already has another caption")
    return captions


def _parse_line(line: str) -> tuple[str, list[str]]:
    fields = [_unquoted(field.strip()) for field in line.split("\t") if field.strip()]
    if len(fields) > 2:
        raise InputError("more than two columns; write id<TAB>tokens, with spaces between tokens")
    if len(fields) == 1:  # no tab, so the first space ends the id
        fields = [*fields[0].split(None, 1), "", ""]
        if re.search("[,;]", fields[0]):
            raise InputError(f"{fields[0]!r} looks like CSV; put a tab after the id")
    return _FILE_ENDING.sub("", fields[0]), fields[1].split()


def _unquoted(field: str) -> str:
    """As a spreadsheet quotes it."""
    is_quoted = len(field) > 1 and field[0] == field[-1] == '"'
    return field[1:-1].replace('""', '"') if is_quoted else field


def caption_id(file: str, ids: Container[str]) -> str | None:
    """The id that a file's path stands for. The literature's bitmaps are named ID_0.bmp."""
    parts = _FILE_ENDING.sub("", file).split("/")
    tails = ["/".join(parts[first:]) for first in range(len(parts))]
    return next((name for name in [*tails, parts[-1].removesuffix("_0")] if name in ids), None)


def write_captions(path: Path, captions: Mapping[str, Sequence[str]]) -> None:
    write_text(path, "".join(_line(name, tokens) for name, tokens in captions.items()))


def _line(name: str, tokens: Sequence[str]) -> str:
    # With nothing after the tab, an id that has separators of its own would read back wrongly.
    label = " ".join(tokens) or ('""' if re.search(r"[\s,;]", name) else "")
    return f"{name}\t{label}\n"
