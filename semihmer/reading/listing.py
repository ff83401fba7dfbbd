"""The files that paths stand for: themselves, or those in a folder or archive."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO

from semihmer.documents.pages import ENDINGS
from semihmer.errors import InputError
from semihmer.files import printable
from semihmer.pictures.decoding import MAX_BYTES
from semihmer.progress import say, tracked
from semihmer.sources.archives import (
    ARCHIVE_ENDINGS,
    archive_files,
    files_under,
    is_archive,
    is_litter,
)

MAX_UNPACKED_BYTES = 16 * 2**30  # of all archives in one call

_TEXT_ENDINGS = (".txt", ".csv", ".tsv", ".json", ".jsonl", ".md", ".lg")  # labels and notes


@dataclass(frozen=True)
class Listed:
    path: Path  # an archive's member lies below the archive's path
    fault: str = ""
    spooled: tuple[int, int, int] | None = None  # a member's descriptor, size and offset

    def formula(self) -> Path | bytes:
        if self.fault:
            raise InputError(self.fault)
        return os.pread(*self.spooled) if self.spooled else self.path


class Listing(ExitStack):
    """Archives are unpacked into one nameless file, in which any process can reach any member."""

    def files(self, paths: Iterable[str | os.PathLike[str]]) -> Iterator[Listed]:
        """Without labels and notes. A folder or archive with nothing else is a fault."""
        for path in map(Path, paths):
            texts: list[Path] = []
            if path.is_dir():
                found = [*self._in_folder(path, texts)]
            elif path.is_file() and is_archive(path):
                found = [*self._in_archive(path, texts)]
            else:
                found = [Listed(path)]
            if texts:
                more = f" and {len(texts) - 20:,} more" if len(texts) > 20 else ""
                say(f"note: skipped as text: {', '.join(map(printable, texts[:20]))}{more}")
            yield from found or [Listed(path, "no images or InkML files in this folder or archive")]

    def _in_folder(self, folder: Path, texts: list[Path]) -> Iterator[Listed]:
        for path, fault in sorted(files_under(folder)):
            if path == folder or _is_wanted(folder, path.relative_to(folder).as_posix(), texts):
                if not fault and path.name.lower().endswith(ARCHIVE_ENDINGS) and is_archive(path):
                    yield from self._in_archive(path, texts)
                else:
                    yield Listed(path, fault)

    def _in_archive(self, archive: Path, texts: list[Path]) -> Iterator[Listed]:
        members = archive_files(
            archive, lambda name: _is_wanted(archive, name, texts), MAX_BYTES + 1
        )
        try:
            for name, content in tracked(members, f"unpack {printable(archive)}"):
                if (offset := self._spool.tell()) > MAX_UNPACKED_BYTES:
                    raise InputError(f"it unpacks to over {MAX_UNPACKED_BYTES // 2**30} GB")
                self._spool.write(content)
                self._spool.flush()
                yield Listed(
                    archive / name.lstrip("/"), "", (self._spool.fileno(), len(content), offset)
                )
        except InputError as error:
            yield Listed(archive, str(error).removeprefix(f"{archive}: "))
        except OSError as error:
            yield Listed(archive, f"it cannot be unpacked: {error.strerror}")

    @cached_property
    def _spool(self) -> IO[bytes]:
        return self.enter_context(tempfile.TemporaryFile())


def _is_wanted(within: Path, name: str, texts: list[Path]) -> bool:
    """Text that is passed over joins `texts`."""
    path = PurePosixPath(name)
    ending = path.suffix.lower()
    if path.name.startswith("._") or (ending not in ENDINGS and is_litter(str(path))):
        return False
    if ending in _TEXT_ENDINGS:
        texts.append(within / name.lstrip("/"))
    return ending not in _TEXT_ENDINGS
