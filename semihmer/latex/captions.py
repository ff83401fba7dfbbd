"""Caption files: one `id<TAB>tokens` line per formula. CSV and JSON are read too."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from semihmer.errors import InputError
from semihmer.files import read_text, write_text
from semihmer.latex.label_tables import Entry, table_entries
from semihmer.progress import say

_ENDING = (
    r"\.(?:jpe?g|jfif|png|bmp|gif|tiff?|webp|avif|hei[cf]|pdf|inkml|scgink|xml"
    r"|docx|pptx|svgz?|xopp|xoj|excalidraw)"
)
_FILE_ENDING = re.compile(_ENDING + "$", re.IGNORECASE)
_FILE_THEN_COMMA = re.compile(rf'("?[^\t,;]+{_ENDING}"?) *[,;](.*)', re.IGNORECASE)

_ASIDE = re.compile(r"^(?:```\w*|(?:#|//) [^\t\n]*)[ \t]*$", re.MULTILINE)  # fences and comments


def read_captions(path: Path) -> dict[str, list[str]]:
    return parse_captions(read_text(path), str(path))


def without_asides(text: str) -> str:
    return _ASIDE.sub("", text)


def parse_captions(text: str, origin: str) -> dict[str, list[str]]:
    captions: dict[str, list[str]] = {}
    text = without_asides(text)
    try:
        for number, given, label in table_entries(text) or _plain_entries(text, origin):
            if captions.setdefault(name := plain_id(given), label.split()) != label.split():
                raise InputError(f"line {number}: id {name!r} already has another caption")
    except InputError as error:
        raise InputError(f"{origin}, {error}") from error
    return captions


def _plain_entries(text: str, origin: str) -> Iterator[Entry]:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    tabbed = ["\t" in line.strip() for _, line in lines]
    if len(lines) > 2 and all(tabbed[1:]) and not tabbed[0] and " " in lines[0][1].strip():
        say(f"warning: {origin}: took its first line, which has no tab, for a title")
        del lines[0]
    for number, line in lines:
        fields = [field.strip() for field in line.split("\t") if field.strip()]
        if len(fields) > 2:
            raise InputError(
                f"line {number}: more than two columns; write id<TAB>tokens,"
                " or name the columns in a header such as id<TAB>latex"
            )
        if len(fields) == 1 and (csv := _FILE_THEN_COMMA.fullmatch(fields[0])):
            fields = [csv[1], csv[2].strip()]
        elif len(fields) == 1:  # no tab, so the first space ends the id
            fields = [*_unquoted(fields[0]).split(None, 1), "", ""]
            if re.search("[,;]", fields[0]):
                raise InputError(
                    f"line {number}: {fields[0]!r} looks like CSV; put a tab after the id,"
                    " or add a header such as id,latex"
                )
        yield number, _unquoted(fields[0]), _unquoted(fields[1])


def plain_id(path: str) -> str:
    name = _FILE_ENDING.sub("", unicodedata.normalize("NFC", path).replace("\\", "/"))
    return name.removeprefix("./")


def safe_id(stem: str) -> str:
    """An id that a caption file gives back unchanged."""
    name = " ".join(re.sub(r'[\\"]', "_", unicodedata.normalize("NFC", stem)).split())
    return _FILE_ENDING.sub(lambda ending: f"_{ending[0][1:]}", name) or "_"


def _unquoted(field: str) -> str:
    """As a spreadsheet quotes it."""
    is_quoted = len(field) > 1 and field[0] == field[-1] == '"'
    return field[1:-1].replace('""', '"') if is_quoted else field


def caption_id(file: str, ids: Container[str]) -> str | None:
    """The id that a file's path stands for. The literature's bitmaps are named ID_0.bmp."""
    tails = _tails(plain_id(file))
    others = [tails[-1].removesuffix("_0"), safe_id(tails[-1])]
    return next((name for name in [*tails, *others] if name in ids), None)


class CaptionIds:
    """Matches paths to ids, whichever of the two names more folders."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids, self._by_tail = set(ids), defaultdict[str, list[str]](list)
        for name in self._ids:
            for tail in _tails(name)[1:]:
                self._by_tail[tail].append(name)

    def of(self, file: str) -> str | None:
        """None also where several ids fit equally well."""
        if exact := caption_id(file, self._ids):
            return exact
        fitting = next((self._by_tail[t] for t in _tails(plain_id(file)) if t in self._by_tail), [])
        return fitting[0] if len(fitting) == 1 else None

    def assign(self, files: Iterable[str]) -> dict[str, str]:
        """Each file's id. Of several files that fit one, just the closest gets it."""
        rivals = defaultdict[str, list[tuple[int, str]]](list)
        for file in files:
            if name := self.of(file):
                rivals[name].append((len(set(_tails(plain_id(file))) & set(_tails(name))), file))
        return {max(fitting)[1]: name for name, fitting in rivals.items()}


def _tails(path: str) -> list[str]:
    parts = path.split("/")
    return ["/".join(parts[first:]) for first in range(len(parts))]


def write_captions(path: Path, captions: Mapping[str, Sequence[str]]) -> None:
    write_text(path, "".join(_line(name, tokens) for name, tokens in captions.items()))


def _line(name: str, tokens: Sequence[str]) -> str:
    # With nothing after the tab, an id that has separators of its own would read back wrongly.
    label = " ".join(tokens) or ('""' if re.search(r"[\s,;]", name) else "")
    return f"{name}\t{label}\n"
