"""The InkML files of a file, folder, tar or zip. Nothing is extracted to disk."""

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

_LIMIT = MAX_BYTES + 1  # enough for the reader to see that a file is too large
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


def inkml_files(source: Path, include: Sequence[str] = ()) -> Iterator[File]:
    """`include` holds glob patterns for the paths within the source; none means all."""

    def wanted(name: str) -> bool:
        path = PurePosixPath(name.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts:
            raise InputError(f"{source}: the member {name!r} points outside the archive")
        is_inkml = path.suffix.lower() == ".inkml" and not path.name.startswith("._")
        return is_inkml and any(fnmatchcase(str(path), glob) for glob in include or ["*"])

    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    try:
        if source.is_dir():
            yield from _in_folder(source, wanted)
        elif source.suffix.lower() in (".inkml", ".xml"):
            yield source.name, _head(source)
        elif tarfile.is_tarfile(source):
            yield from _in_tar(source, wanted)
        elif zipfile.is_zipfile(source):
            yield from _in_zip(source, wanted)
        else:
            raise InputError(f"{source}: not an InkML file, a folder, or a whole tar or zip")
    except _DAMAGE as error:
        raise InputError(f"{source}: the archive cannot be read: {error}") from error


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(_LIMIT)


def _in_folder(folder: Path, wanted: Filter) -> Iterator[File]:
    for parent, folders, names in os.walk(folder):
        folders.sort()
        for name in sorted(names):
            path = Path(parent, name)
            if wanted(inner := path.relative_to(folder).as_posix()):
                yield inner, _head(path)


def _in_tar(path: Path, wanted: Filter) -> Iterator[File]:
    with tarfile.open(path) as archive:
        for member in archive:
            if member.isfile() and wanted(member.name):
                stream = archive.extractfile(member)
                assert stream is not None
                yield member.name, stream.read(_LIMIT)
        # tarfile takes a cut at a header for the end, so look for the closing block.
        archive.fileobj.seek(archive.offset)
        if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it is cut off")


def _in_zip(path: Path, wanted: Filter) -> Iterator[File]:
    with zipfile.ZipFile(path) as archive:
        for name in sorted(archive.namelist()):
            if wanted(name):
                with archive.open(name) as stream:
                    yield name.replace("\\", "/"), stream.read(_LIMIT)
