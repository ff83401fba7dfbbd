"""Text files with one formula a line."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from semihmer.data.records import Record
from semihmer.errors import InputError
from semihmer.files import decode_text
from semihmer.parallel import parallel_map
from semihmer.progress import say, tracked
from semihmer.sources.archives import ARCHIVE_ENDINGS, head, source_files
from semihmer.sources.readers import read_formula

ENDINGS = (".txt", ".lst", ".tex")
MAX_BYTES = 256 * 2**20


def read_formula_list(source: Path, include: Sequence[str], processes: int) -> Iterator[Record]:
    """From a file, or those in a folder or archive. An unusable line's record has a `fault`."""
    is_text = source.is_file() and not source.name.lower().endswith(ARCHIVE_ENDINGS)
    files = (
        [(source.name, head(source, MAX_BYTES + 1))]
        if is_text
        else source_files(source, ENDINGS, include, MAX_BYTES)
    )
    lines: dict[str, str] = {}
    for name, content in files:
        origin = str(source) if is_text else f"{source}: {name}"
        if len(content) > MAX_BYTES:
            raise InputError(f"{origin}: larger than {MAX_BYTES // 2**20} MB")
        numbered = enumerate(decode_text(content, origin).split("\n"), 1)
        lines |= {f"{name}, line {number}": line for number, line in numbered if line.strip()}
    if not lines:
        raise InputError(f"{source}: no formulas; give text with one formula a line")
    records = zip(lines, parallel_map(_read_line, lines.values(), processes), strict=True)
    for place, record in tracked(records, f"read {source}", len(lines)):
        if "fault" in record:
            say(f"warning: {source}: skipped {place}: {record['fault']}")
        yield {"id": place, **record}


def _read_line(line: str) -> Record:
    try:
        return read_formula(line)
    except InputError as error:
        return {"fault": str(error)}
