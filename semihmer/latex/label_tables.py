"""Labels as spreadsheets and data sets keep them: CSV with a header, or JSON with keys."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from semihmer.errors import InputError
from semihmer.files import printable

Entry = tuple[int, str, str]  # line number, id, label

# In order of preference.
_ID_NAMES = "filename file imagepath imagefile imagename image imgpath img path id name".split()
LABEL_NAMES = "latex formula label truth groundtruth caption text tokens prediction".split()
_TITLE_LINES = 10  # the header is looked for this far down


def table_entries(text: str) -> Iterator[Entry] | None:
    """None if the text is neither. Errors begin with the line's number."""
    if is_json(text):
        return _json_entries(text)
    for delimiter in "\t,;|":
        rows = _rows(text, delimiter)
        try:
            for _, row in islice(rows, _TITLE_LINES):
                if columns := _columns(row):
                    return _csv_entries(rows, columns, len(row))
        except InputError:
            continue  # not this delimiter
    return None


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', text))


def column_named(names: Sequence[str], known: Sequence[str]) -> int | None:
    """The index of the first of the `known` names, whatever its case and punctuation."""
    plain = [re.sub("[^a-z]", "", name.lower()) for name in names]
    return next((plain.index(name) for name in known if name in plain), None)


def _columns(names: Sequence[str]) -> tuple[int, int] | None:
    key, label = column_named(names, _ID_NAMES), column_named(names, LABEL_NAMES)
    return None if key is None or label is None else (key, label)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not valid CSV: {error}") from error


def _csv_entries(
    rows: Iterator[tuple[int, list[str]]], columns: tuple[int, int], width: int
) -> Iterator[Entry]:
    for number, row in rows:
        if any(row[width:]):
            raise InputError(f"line {number}: more columns than the header; quote the formula")
        if len(row) == 1 and row[0].startswith("#"):
            continue
        name, label = (row[column] if column < len(row) else "" for column in columns)
        if not name:
            raise InputError(f"line {number}: no id")
        if _columns(row) != columns:  # files that were joined repeat their header
            yield number, name, label


def json_objects(text: str) -> Iterator[tuple[int, Any]]:
    """Those of JSON Lines or of a list, each with its line's number."""
    decoder, between, end, number = json.JSONDecoder(), re.compile(r"[\s\[\],]*"), 0, 1
    start = 0
    while (gap := between.match(text, end)) and gap.end() < len(text):
        number, start = number + text.count("\n", start, gap.end()), gap.end()
        try:
            entry, end = decoder.raw_decode(text, start)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"line {number}: not valid JSON: {error}") from error
        yield number, entry


def _json_entries(text: str) -> Iterator[Entry]:
    for number, entry in json_objects(text):
        if not _is_prediction(entry):
            yield number, *id_and_label(entry, number)
        elif "tokens" in entry:  # an input that could not be read has none, and counts as wrong
            page = f"#{entry['page']}" if entry.get("page", 1) != 1 else ""
            named = {"id": printable(str(entry["path"])) + page, "tokens": entry["tokens"]}
            yield number, *id_and_label(named, number)


def _is_prediction(entry: Any) -> bool:
    """As `semihmer predict --json` prints it."""
    return isinstance(entry, dict) and "path" in entry and bool({"error", "lines"} & entry.keys())


def id_and_label(entry: Any, number: int) -> tuple[str, str]:
    if not (isinstance(entry, dict) and (columns := _columns(list(entry)))):
        raise InputError(f"line {number}: needs keys such as file_name and text")
    name, label = (list(entry.values())[column] for column in columns)
    if isinstance(label, list) and all(isinstance(token, str) for token in label):
        label = " ".join(label)
    if not (isinstance(name, str | int) and isinstance(label, str | int | None)):
        raise InputError(f"line {number}: the id and the label must be text")
    label = "" if label is None else str(label)
    if re.search(r"[\b\f]|\t[a-z]{2}|\r[a-z]{2}", label):  # as from \beta, \frac, \times or \rho
        raise InputError(f"line {number}: a backslash in JSON must be written twice")
    return str(name).strip(), label
