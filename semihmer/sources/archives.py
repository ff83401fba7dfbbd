"""The files of a folder, tar or zip. Nothing is extracted to disk."""

import gzip
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from semihmer.errors import InputError
from semihmer.ink.inkml import MAX_BYTES

ARCHIVE_ENDINGS = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".zip")

_LITTER = ("thumbs.db", "desktop.ini")
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    RuntimeError,  # an encrypted or unsupported zip
)

File = tuple[str, bytes]  # its path within the source, and its content
Filter = Callable[[str], bool]


def source_files(
    source: Path,
    endings: tuple[str, ...],
    include: Sequence[str] = (),
    max_bytes: int = MAX_BYTES,
    on_other: Callable[[str], object] | None = None,
) -> Iterator[File]:
    """`include` holds glob patterns for paths within the source; one may name an archive there.

    A file is cut one byte past `max_bytes`: enough for its reader to see that it is too large.
    `on_other` is told of the included files that have another ending.
    """

    def wanted(name: str) -> bool:
        path = PurePosixPath(name.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts:
            raise InputError(f"{source}: the member {name!r} points outside the archive")
        if not any(fnmatchcase(str(path), glob) for glob in include or ["*"]):
            return False
        is_kind = path.name.lower().endswith(endings) and not path.name.startswith("._")
        if on_other and not (is_kind or is_litter(str(path)) or name in include):
            on_other(name)
        return is_kind

    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    try:
        if source.is_dir():
            yield from _in_folder(source, wanted, max_bytes + 1)
            for name in include:
                if name.endswith(ARCHIVE_ENDINGS):
                    yield from source_files(source / name, endings, (), max_bytes, on_other)
        elif source.name.lower().endswith(endings):
            yield source.name, head(source, max_bytes + 1)
        elif tarfile.is_tarfile(source):
            yield from _in_tar(source, wanted, max_bytes + 1)
        elif zipfile.is_zipfile(source):
            yield from _in_zip(source, wanted, max_bytes + 1)
        else:
            raise InputError(
                f"{source}: not a file of handwriting, a folder, or a whole tar or zip"
            )
    except _DAMAGE as error:
        raise InputError(f"{source}: the archive cannot be read: {error}") from error


def is_litter(name: str) -> bool:
    """What operating systems and version control leave in a folder."""
    parts = name.lower().split("/")
    return any(part.startswith((".", "__macosx")) for part in parts) or parts[-1] in _LITTER


def head(path: Path, limit: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(min(limit, os.fstat(stream.fileno()).st_size or limit))


def _in_folder(folder: Path, wanted: Filter, limit: int) -> Iterator[File]:
    for parent, folders, names in os.walk(folder):
        folders.sort()
        for name in sorted(names):
            path = Path(parent, name)
            if wanted(inner := path.relative_to(folder).as_posix()):
                yield inner, head(path, limit)


def _in_tar(path: Path, wanted: Filter, limit: int) -> Iterator[File]:
    with tarfile.open(path) as archive:
        for member in archive:
            if member.isfile() and wanted(member.name):
                stream = archive.extractfile(member)
                assert stream is not None
                yield member.name, stream.read(limit)
        # tarfile takes a cut at a header for the end, so look for the closing block.
        archive.fileobj.seek(archive.offset)
        if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it is cut off")


def _in_zip(path: Path, wanted: Filter, limit: int) -> Iterator[File]:
    with zipfile.ZipFile(path) as archive:
        for name in sorted(archive.namelist()):
            if not name.endswith("/") and wanted(name):
                with archive.open(name) as stream:
                    yield name.replace("\\", "/"), stream.read(limit)
