"""A source of InkML to a set of records, with every fault named."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath

from semihmer.data.archives import File, inkml_files
from semihmer.data.parallel import parallel_map
from semihmer.data.records import Record, RecordWriter, pack_strokes
from semihmer.errors import InputError
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import fingerprint, normalised
from semihmer.latex.normalise import normalise
from semihmer.progress import say, tracked
from semihmer.settings.sources import Source

MAX_TOKENS = 500


def read_source(
    source: Path, include: Sequence[str] = (), needs_truth: bool = True, processes: int = 0
) -> Iterator[Record]:
    """A record per file, each with an id of its own. An unusable file's has only a `fault`."""
    ids: set[str] = set()
    read = partial(_read_file, needs_truth=needs_truth)
    for name, record in tracked(
        parallel_map(read, inkml_files(source, include), processes), f"read {source}"
    ):
        if "fault" in record:
            say(f"warning: {source}: skipped {name}: {record['fault']}")
        ids.add(record_id := _unused_id(name, ids))
        yield {"id": record_id, **record}
    if not ids:
        matching = f" matching {', '.join(include)}" if include else ""
        raise InputError(f"{source}: no .inkml files{matching}")


def ingest(source: Source, target: Path, processes: int = 0) -> None:
    skipped: dict[str, str] = {}
    manifest = {"role": source.role, "synthetic": False, "skipped": skipped}
    with RecordWriter(target, manifest) as writer:
        needs_truth = source.role != "unlabeled"
        for record in read_source(Path(source.path), source.include, needs_truth, processes):
            if "fault" in record:
                skipped[record["id"]] = record["fault"]
            else:
                writer.manifest["synthetic"] |= record.pop("synthetic")
                writer.write(record)
        read = writer.manifest["count"]
        if not read or len(skipped) > source.max_skipped * (read + len(skipped)):
            raise InputError(
                f"{source.path}: {len(skipped):,} of {read + len(skipped):,} files are unusable,"
                f" more than this source's max_skipped ({source.max_skipped}) allows"
            )
    say(f"{target.name}: read {read:,} files, skipped {len(skipped):,}")


def _read_file(file: File, needs_truth: bool) -> tuple[str, Record]:
    name, content = file
    try:
        ink = read_inkml(content)
        length = len(normalise(ink.truth or ""))
        if needs_truth and not length:
            raise InputError("no truth annotation")
        if length > MAX_TOKENS:
            raise InputError(f"the truth has more than {MAX_TOKENS} tokens")
    except InputError as error:
        return name, {"fault": str(error)}
    return name, {
        "fingerprint": fingerprint(ink.strokes),
        "truth": ink.truth or "",
        "symbols": ink.symbols,
        "synthetic": ink.synthetic,
        **pack_strokes(normalised(ink.strokes)),
    }


def _unused_id(name: str, taken: set[str]) -> str:
    """The file's stem; where that is taken, with its folders in front."""
    path = PurePosixPath(" ".join(name.encode(errors="replace").decode().split()))
    candidate = path.stem if path.stem not in taken else "__".join((*path.parent.parts, path.stem))
    while candidate in taken:
        candidate += "_"
    return candidate
