"""Hugging Face's parquet files: a row for each picture, with its label."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from semihmer.errors import InputError
from semihmer.latex.label_tables import LABEL_NAMES, column_named
from semihmer.sources.archives import is_litter

ENDING = ".parquet"

_ID_NAMES = ("sampleid", "id", "filename", "name")
_ROWS_AT_ONCE = 64


def files_at(source: Path) -> list[Path]:
    """Links count, since Hugging Face's cache is made of them."""
    if not source.is_dir():
        return [source] if source.suffix == ENDING else []
    found = source.rglob(f"*{ENDING}")
    return sorted(own for own in found if not is_litter(own.relative_to(source).as_posix()))


def row_count(path: Path) -> int:
    with _opened(path) as file:
        return int(file.metadata.num_rows)


def rows_of(path: Path, needs_truth: bool) -> Iterator[tuple[str, bytes, str]]:
    """Each row's name, image file and label."""
    with _opened(path) as file:
        names, types = file.schema_arrow.names, file.schema_arrow.types
        images = [name for name, own in zip(names, types, strict=True) if "binary" in str(own)]
        label, key = (column_named(names, own) for own in (LABEL_NAMES, _ID_NAMES))
        if not images or (needs_truth and label is None):
            raise InputError(
                f"{path}: needs a column of images, and one named like latex, label or text;"
                f" it has {', '.join(names)}"
            )
        batches = file.iter_batches(_ROWS_AT_ONCE)
        for number, row in enumerate(row for batch in batches for row in batch.to_pylist()):
            name = f"{path.stem}_{number}" if key is None else row[names[key]]
            text = "" if label is None else row[names[label]] or ""
            text = " ".join(map(str, text)) if isinstance(text, list) else str(text)
            yield f"{name}.png", _image_file(row[images[0]]), text


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not find_spec("pyarrow"):
        raise InputError(f"{path}: parquet files need `pip install pyarrow`")
    import pyarrow  # slow to import
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path) as file:
            yield file
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{path}: the parquet file cannot be read: {error}") from error


def _image_file(cell: Any) -> bytes:
    """Empty where the row has none."""
    if isinstance(cell, list):
        return _image_file(cell[0]) if cell else b""
    return (cell.get("bytes") if isinstance(cell, dict) else cell) or b""
