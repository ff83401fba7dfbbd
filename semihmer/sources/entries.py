"""A source's files with their captions, from one pass over it."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from semihmer.documents.pages import ENDINGS
from semihmer.errors import InputError
from semihmer.files import decode_text, marked_encoding
from semihmer.latex.captions import CaptionIds, parse_captions
from semihmer.pictures.decoding import MAX_BYTES
from semihmer.progress import Extrapolation, say
from semihmer.sources import parquet
from semihmer.sources.archives import source_files
from semihmer.sources.boxes import Boxed, parse_boxes

LABEL_FILE = re.compile(r"(?:.*/)?(?:captions?|metadata|[^/]*labels?)\.(?:txt|[ct]sv|jsonl?)", re.I)

_LABEL_ENDINGS = (".txt", ".csv", ".tsv", ".json", ".jsonl")


class Entry(NamedTuple):
    name: str
    content: bytes | None  # None for a caption without a file
    caption: str | None  # None for InkML, which carries its own
    formulas: list[Boxed] | None = None  # in place of a caption, for a labelled page


def entries(
    source: Path,
    include: Sequence[str],
    needs_truth: bool,
    caption_file: str,
    on_count: Callable[[int], None] = lambda _: None,
) -> Iterator[Entry]:
    """The source's parquet files, or else its InkML, or else its other handwriting.

    `on_count` is told how many there are before the first. InkML is streamed, so it is told a new
    estimate before each.
    """
    tables = [
        path
        for path in parquet.files_at(source)
        if any(fnmatchcase(path.relative_to(source).as_posix(), own) for own in include or ["*"])
    ]
    if tables:
        on_count(sum(map(parquet.row_count, tables)))
        return (Entry(*row) for path in tables for row in parquet.rows_of(path, needs_truth))
    return _of_files(source, include, needs_truth, caption_file, on_count)


def _of_files(
    source: Path,
    include: Sequence[str],
    needs_truth: bool,
    caption_file: str,
    on_count: Callable[[int], None],
) -> Iterator[Entry]:
    """Files that are not read are named."""
    endings = (
        *ENDINGS,
        *_LABEL_ENDINGS,
        *([caption_file.lower().rpartition("/")[2]] if caption_file else []),
    )
    patterns = [*include, caption_file] if include and caption_file else include
    labels, waiting = dict[str, bytes](), list[tuple[str, int]]()
    unread, inks = list[str](), Extrapolation()
    files = source_files(source, endings, patterns, MAX_BYTES, unread.append, inks.move_to)
    with tempfile.TemporaryFile() as spool:  # captions may come last, and images may not fit memory
        for name, content in files:
            plain = name.removeprefix("./")
            if plain == caption_file if caption_file else LABEL_FILE.fullmatch(name):
                labels[name] = content
            elif _is_inkml(name, content):
                on_count(inks.count_one())
                yield Entry(name, content, None)
            elif inks.counted or name.lower().endswith((".xml", *_LABEL_ENDINGS)):
                unread.append(name)
            else:
                waiting.append((name, spool.write(content)))
        if inks.counted:
            unread, waiting = [*unread, *(name for name, _ in waiting)], []
        if unread:
            more = f" and {len(unread) - 5:,} more" if len(unread) > 5 else ""
            say(f"warning: {source}: did not read {', '.join(unread[:5])}{more}")
        if not waiting:
            return

        captions, pages = _labels(source, labels, caption_file) if needs_truth else ({}, {})
        ids = CaptionIds(captions).assign(name for name, _ in waiting)
        lost = _in_this_part(sorted(captions.keys() - ids.values()), caption_file, include)
        on_count(len(waiting) + len(lost))
        spool.seek(0)
        for name, size in waiting:
            own = ids.get(name, "")
            yield Entry(name, spool.read(size), " ".join(captions.get(own, [])), pages.get(own))
    yield from (Entry(f"{name}.png", None, None) for name in lost)


def _in_this_part(names: list[str], caption_file: str, include: Sequence[str]) -> list[str]:
    """One caption file may label several parts, of which a source is one."""
    if not (caption_file and include):
        return names
    beside = caption_file[: caption_file.rfind("/") + 1]
    return [
        name
        for name in names
        if "/" not in name or any(fnmatchcase(beside + name, glob) for glob in include)
    ]


def _is_inkml(name: str, content: bytes) -> bool:
    if not name.lower().endswith(".xml"):
        return name.lower().endswith(".inkml")
    start = content[:4000].decode(marked_encoding(content) or "utf-8", errors="replace")
    return bool(re.search(r"<(\w+:)?ink[\s>]", start))


def _labels(
    source: Path, files: dict[str, bytes], wanted: str
) -> tuple[dict[str, list[str]], dict[str, list[Boxed]]]:
    """Each file's caption and, if the files are whole pages, their formulas."""
    names = [name for name in files if name.lower().endswith("caption.txt")] or list(files)
    if not names:
        known = wanted or "such as caption.txt, labels.csv or metadata.jsonl"
        raise InputError(f"{source}: images need a caption file, {known}")
    if len(names) > 1:
        raise InputError(f"{source}: has {' and '.join(names)}; choose one part with include")
    origin, content = f"{source}: {names[0]}", files[names[0]]
    if len(content) > MAX_BYTES:
        raise InputError(f"{origin}: larger than {MAX_BYTES // 2**20} MB")
    if pages := parse_boxes(text := decode_text(content, origin), origin):
        if unread := sum(not own.latex for page in pages.values() for own in page):
            say(f"note: {origin}: left out {unread:,} boxes that have no LaTeX")
        return {name: [] for name in pages}, pages
    if not (captions := parse_captions(text, origin)):
        raise InputError(f"{origin}: no captions")
    return captions, {}
