"""A source of InkML or images to a set of records, with every fault named."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath

from semihmer.data.archives import source_files
from semihmer.data.formula_lists import read_formula_list
from semihmer.data.parallel import parallel_map
from semihmer.data.readers import read_ink, read_picture
from semihmer.data.records import Record, RecordWriter
from semihmer.errors import InputError
from semihmer.files import decode_text
from semihmer.latex.captions import caption_id, parse_captions
from semihmer.pictures import decoding
from semihmer.progress import say, tracked
from semihmer.settings.sources import Source

_Entry = tuple[str, bytes | None, str | None]  # name, content if there is a file, and caption


def read_source(
    source: Path,
    include: Sequence[str] = (),
    needs_truth: bool = True,
    processes: int = 0,
    captions: str = "",
) -> Iterator[Record]:
    """A record per file, each with an id of its own. An unusable file's has only a `fault`."""
    ids: set[str] = set()
    entries = _entries(source, include, needs_truth, captions)
    read = parallel_map(partial(_read_entry, needs_truth=needs_truth), entries, processes)
    for name, record in tracked(read, f"read {source}"):
        if "fault" in record:
            say(f"warning: {source}: skipped {name}: {record['fault']}")
        ids.add(record_id := _unused_id(name, ids))
        yield {"id": record_id, **record}
    if not ids:
        matching = f" matching {', '.join(include)}" if include else ""
        raise InputError(f"{source}: no .inkml files or images{matching}")


def _entries(
    source: Path, include: Sequence[str], needs_truth: bool, caption_file: str
) -> Iterator[_Entry]:
    """The source's InkML or, if it has none, its images."""
    has_ink = False
    for name, content in source_files(source, (".inkml",), include):
        has_ink = True
        yield name, content, None
    if has_ink:
        return
    captions = _captions(source, include, caption_file) if needs_truth else {}
    unused = dict.fromkeys(captions)
    for name, content in source_files(source, decoding.ENDINGS, include, decoding.MAX_BYTES):
        if needs_truth and not captions:
            raise InputError(
                f"{source}: images need a caption file, {caption_file or 'caption.txt'}"
            )
        found = caption_id(name, captions) or ""
        unused.pop(found, None)
        yield name, content, " ".join(captions.get(found, []))
    yield from ((f"{name}.png", None, None) for name in unused)


def _captions(source: Path, include: Sequence[str], caption_file: str) -> dict[str, list[str]]:
    wanted = (
        ((caption_file.lower().rpartition("/")[2],), [caption_file])
        if caption_file
        else (("caption.txt",), include)
    )
    files = dict(source_files(source, *wanted, decoding.MAX_BYTES))
    if len(files) > 1:
        raise InputError(f"{source}: has {' and '.join(files)}; choose one part with include")
    for name, content in files.items():
        if len(content) > decoding.MAX_BYTES:
            raise InputError(f"{source}: {name}: larger than {decoding.MAX_BYTES // 2**20} MB")
        return parse_captions(decode_text(content, f"{source}: {name}"), f"{source}: {name}")
    return {}


def ingest(source: Source, target: Path, processes: int = 0) -> None:
    skipped: dict[str, str] = {}
    manifest = {"role": source.role, "synthetic": False, "skipped": skipped}
    with RecordWriter(target, {**manifest, "weight": source.weight}) as writer:
        needs_truth = source.role != "unlabeled"
        path, include = Path(source.path), source.include
        for record in (
            read_formula_list(path, include, processes)
            if source.role == "formulas"
            else read_source(path, include, needs_truth, processes, source.captions)
        ):
            if "fault" in record:
                skipped[record["id"]] = record["fault"]
            else:
                writer.manifest["synthetic"] |= record.pop("synthetic")
                writer.write(record)
        read, unit = writer.manifest["count"], "lines" if source.role == "formulas" else "files"
        if not read or len(skipped) > source.max_skipped * (read + len(skipped)):
            raise InputError(
                f"{source.path}: {len(skipped):,} of {read + len(skipped):,} {unit} are unusable,"
                f" more than this source's max_skipped ({source.max_skipped}) allows"
            )
    say(f"{target.name}: read {read:,} {unit}, skipped {len(skipped):,}")


def _read_entry(entry: _Entry, needs_truth: bool) -> tuple[str, Record]:
    name, content, caption = entry
    try:
        if content is None:
            raise InputError("it has a caption but no image")
        if caption is None:
            return name, read_ink(content, needs_truth)
        return name, read_picture(content, caption, needs_truth)
    except InputError as error:
        return name, {"fault": str(error)}


def _unused_id(name: str, taken: set[str]) -> str:
    """The file's stem; where that is taken, with its folders in front."""
    path = PurePosixPath(" ".join(name.encode(errors="replace").decode().split()))
    candidate = path.stem if path.stem not in taken else "__".join((*path.parent.parts, path.stem))
    while candidate in taken:
        candidate += "_"
    return candidate
