"""Sets of formulas between stages: a folder with samples.jsonl and manifest.json."""

import base64
import json
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from semihmer.files import atomic_file, read_versioned_json, write_json, write_text
from semihmer.ink.strokes import Strokes

VERSION = 1
PAGES = "pages"  # the folder, within an ingested source, of its whole pages with their boxes

Record = dict[str, Any]
Manifest = dict[str, Any]


def pack_strokes(strokes: Strokes) -> Record:
    points = np.concatenate(strokes).astype("<f4")
    return {
        "points": base64.b64encode(points.tobytes()).decode(),
        "stroke_lengths": [len(stroke) for stroke in strokes],
    }


def unpack_strokes(record: Record) -> Strokes:
    points = np.frombuffer(base64.b64decode(record["points"]), "<f4").reshape(-1, 2)
    ends = np.cumsum(record["stroke_lengths"]).tolist()
    return [points[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def read_manifest(folder: Path) -> Manifest:
    return read_versioned_json(folder / "manifest.json", VERSION)


def read_records(folder: Path) -> Iterator[Record]:
    with (folder / "samples.jsonl").open("rb") as stream:
        yield from map(json.loads, stream)


def sets_in(group: Path) -> list[Path]:
    return sorted(manifest.parent for manifest in group.glob("*/manifest.json"))


def mark_if_empty(group: Path) -> None:
    """DVC needs each output, and would warn of an empty one."""
    if not sets_in(group):
        write_text(group / "none", "no sets\n")


class RecordWriter(ExitStack):
    """Writes a set. `manifest` may be amended until the writer closes."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        super().__init__()
        self.folder = folder
        self.manifest = {**manifest, "version": VERSION, "count": 0}

    def __enter__(self) -> Self:
        self.push(self._finish)
        self._stream = self.enter_context(atomic_file(self.folder / "samples.jsonl"))
        return self

    def write(self, record: Record) -> None:
        self._stream.write(json.dumps(record, separators=(",", ":")).encode() + b"\n")
        self.manifest["count"] += 1

    def _finish(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None:
            write_json(self.folder / "manifest.json", self.manifest)
        else:
            with suppress(OSError):  # a folder that holds an earlier set stays
                self.folder.rmdir()
