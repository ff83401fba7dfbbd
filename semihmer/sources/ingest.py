"""A source of InkML or images to a set of records, with every fault named."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath

from semihmer.data.records import PAGES, Record, RecordWriter
from semihmer.errors import InputError
from semihmer.files import printable
from semihmer.latex.captions import safe_id
from semihmer.latex.checking import flaws
from semihmer.parallel import parallel_map
from semihmer.progress import Progress, say
from semihmer.settings.sources import Source
from semihmer.sources.entries import Entry, entries
from semihmer.sources.formula_lists import read_formula_list
from semihmer.sources.readers import Cut, read_boxes, read_ink, read_pages


def read_source(
    source: Path,
    include: Sequence[str] = (),
    needs_truth: bool = True,
    processes: int = 0,
    captions: str = "",
    cut: Cut | None = None,
    keep_page: Callable[[Record], None] = lambda _: None,
) -> Iterator[Record]:
    """A record per file, each with an id of its own. An unusable file's has only a `fault`.

    A page with boxes gives a record per formula, and goes whole to `keep_page`.
    """
    ids: set[str] = set()
    progress = Progress(f"read {source}", None)
    files = entries(source, include, needs_truth, captions, progress.expect)
    read_entry = partial(_read_entry, needs_truth=needs_truth, cut=cut)
    read = parallel_map(read_entry, files, processes, slow=cut is not None)
    for name, record in chain.from_iterable(progress.follow(read)):
        if "boxes" in record:
            keep_page(record)
            continue
        if "fault" in record:
            say(f"warning: {source}: skipped {printable(name)}: {record['fault']}")
        for note in record.pop("notes", []):
            say(f"warning: {source}: {printable(name)}: {note}")
        ids.add(record_id := _unused_id(name, ids))
        yield {"id": record_id, **record}
    if not ids:
        matching = f" matching {', '.join(include)}" if include else ""
        raise InputError(f"{source}: no .inkml files or images{matching}")


def ingest(source: Source, target: Path, processes: int = 0, cut: Cut | None = None) -> None:
    """`cut` serves a source of pages."""
    cut = cut if source.role == "pages" else None
    skipped: dict[str, str] = {}
    manifest = {"role": source.role, "synthetic": True, "skipped": skipped}
    with (
        RecordWriter(target, {**manifest, "weight": source.weight}) as writer,
        RecordWriter(target / PAGES, {}) as pages,
    ):
        needs_truth = source.role not in ("unlabeled", "pages")
        path, include = Path(source.path), source.include
        for record in (
            read_formula_list(path, include, processes)
            if source.role == "formulas"
            else read_source(
                path, include, needs_truth, processes, source.captions, cut, pages.write
            )
        ):
            if "fault" in record:
                skipped[record["id"]] = record["fault"]
            else:
                writer.manifest["synthetic"] &= record.pop("synthetic")
                writer.write(record)
        read, unit = (
            writer.manifest["count"],
            "lines" if source.role in ("formulas", "pages") else "files",
        )
        if not read or len(skipped) > source.max_skipped * (read + len(skipped)):
            raise InputError(
                f"{source.path}: {len(skipped):,} of {read + len(skipped):,} {unit} are unusable,"
                f" more than this source's max_skipped ({source.max_skipped}) allows"
            )
    say(f"{target.name}: read {read:,} {unit}, skipped {len(skipped):,}")


def _read_entry(entry: Entry, needs_truth: bool, cut: Cut | None) -> list[tuple[str, Record]]:
    name, content, caption, formulas = entry
    try:
        if content is None:
            raise InputError("it has a caption but no image")
        if formulas is not None:
            parts = read_boxes(content, formulas)
        elif caption is None and not cut:
            parts = {1: read_ink(content, needs_truth)}
        else:
            parts = read_pages(content, caption, needs_truth, cut)
    except InputError as error:
        return [(name, {"fault": str(error)})]
    for record in parts.values():
        if needs_truth and (found := flaws(record.get("truth", ""))):
            record.setdefault("notes", []).append(f"check its label: {'; '.join(found)}")
    stem, _, ending = name.rpartition(".")
    return [
        (name if number == 1 else f"{stem}#{number}.{ending}", own) for number, own in parts.items()
    ]


def _unused_id(name: str, taken: set[str]) -> str:
    """The file's stem; where that is taken, with its folders in front."""
    path = PurePosixPath(printable(name))
    if (candidate := safe_id(path.stem)) in taken:
        candidate = safe_id("__".join((*path.parent.parts, path.stem)))
    while candidate in taken:
        candidate += "_"
    return candidate
