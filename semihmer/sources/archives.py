"""The files of a folder, tar or zip. Nothing is extracted to disk."""

import gzip
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath

from semihmer.documents.pages import is_document
from semihmer.errors import InputError
from semihmer.files import printable
from semihmer.ink.inkml import MAX_BYTES
from semihmer.progress import say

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
OnShare = Callable[[float], None]  # told before each file what share of the source lies behind


def source_files(
    source: Path,
    endings: tuple[str, ...],
    include: Sequence[str] = (),
    max_bytes: int = MAX_BYTES,
    on_other: Callable[[str], object] | None = None,
    on_share: OnShare | None = None,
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
    if source.is_dir():
        loose = _wanted_under(source, wanted)
        # Listed ahead only if a share is asked for, so that a look at the first files stays quick.
        listed = list(loose) if on_share else []
        archives = [name for name in include if name.endswith(ARCHIVE_ENDINGS)]
        sizes = [_size(source, part) for part in (listed, *([name] for name in archives))]
        on_loose, *on_archives = _divided(on_share, sizes)
        for name in _with_shares(listed, on_loose) if on_share else loose:
            yield name, head(source / name, max_bytes + 1)
        for name, on_part in zip(archives, on_archives, strict=True):
            yield from source_files(source / name, endings, (), max_bytes, on_other, on_part)
    elif source.name.lower().endswith(endings):
        yield source.name, head(source, max_bytes + 1)
    else:
        yield from archive_files(source, wanted, max_bytes + 1, on_share)


def is_litter(name: str) -> bool:
    """What operating systems and version control leave in a folder."""
    parts = name.lower().split("/")
    return any(part.startswith((".", "__macosx")) for part in parts) or parts[-1] in _LITTER


def head(path: Path, limit: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(min(limit, os.fstat(stream.fileno()).st_size or limit))


def is_archive(path: Path) -> bool:
    """A tar or zip of files, which a Word, PowerPoint or Xournal++ file is not."""
    with suppress(OSError, *_DAMAGE):
        if tarfile.is_tarfile(path):
            return True
        with zipfile.ZipFile(path) as archive:
            return not is_document(archive.namelist())
    return path.name.lower().endswith(ARCHIVE_ENDINGS)  # a damaged one


def archive_files(
    path: Path, wanted: Filter, limit: int, on_share: OnShare | None = None
) -> Iterator[File]:
    """Each is cut at `limit` bytes."""
    try:
        if tarfile.is_tarfile(path):
            yield from _in_tar(path, wanted, limit, on_share)
        elif zipfile.is_zipfile(path):
            yield from _in_zip(path, wanted, limit, on_share)
        else:
            raise InputError(f"{path}: not a file of handwriting, a folder, or a whole tar or zip")
    except _DAMAGE as error:
        raise InputError(f"{path}: the archive cannot be read: {error}") from error


def files_under(folder: Path, seen: set[Path] | None = None) -> Iterator[tuple[Path, str]]:
    """Each file or else, with the cause, what cannot be read. Links are followed, but only once."""
    seen = set() if seen is None else seen
    if folder.resolve() in seen:
        say(f"note: {printable(folder)} leads to a folder that is read already")
        return
    seen.add(folder.resolve())
    try:
        paths = sorted(folder.iterdir())
        folders = {path for path in paths if path.is_dir()}
    except OSError as error:
        yield folder, f"{error.strerror}"
        return
    for path in (path for path in paths if path not in folders):
        yield path, "" if path.is_file() else "a broken link, or no ordinary file"
    for path in sorted(folders, key=lambda own: (own.is_symlink(), own)):
        yield from files_under(path, seen)


def _size(folder: Path, names: list[str]) -> int:
    return sum((folder / name).stat().st_size for name in names if (folder / name).exists())


def _divided(on_share: OnShare | None, sizes: list[int]) -> Iterator[OnShare | None]:
    """For each part, what turns a share of it into a share of them all."""

    def tell(listener: OnShare, index: int, share: float) -> None:
        listener((sum(sizes[:index]) + share * sizes[index]) / (sum(sizes) or 1))

    return (partial(tell, on_share, index) if on_share else None for index in range(len(sizes)))


def _with_shares(names: list[str], on_share: OnShare | None) -> Iterator[str]:
    for index, name in enumerate(names):
        if on_share:
            on_share(index / len(names))
        yield name


def _wanted_under(folder: Path, wanted: Filter) -> Iterator[str]:
    for path, fault in files_under(folder):
        inner = path.relative_to(folder).as_posix()
        is_lost_folder = fault and (path.is_symlink() or path.is_dir()) and not path.suffix
        if wanted(inner) or (is_lost_folder and (path == folder or not is_litter(inner))):
            if fault:
                raise InputError(f"{printable(path)}: {fault}")
            yield inner


def _in_tar(path: Path, wanted: Filter, limit: int, on_share: OnShare | None) -> Iterator[File]:
    size = path.stat().st_size  # counting the members would mean unpacking them twice
    with path.open("rb") as packed, tarfile.open(fileobj=packed) as archive:
        for member in archive:
            if not member.isdir() and wanted(member.name):
                if on_share:
                    on_share(packed.tell() / size)
                stream = None
                with suppress(KeyError, RecursionError):  # a link that leads to no member
                    stream = archive.extractfile(member)
                if stream is None:
                    say(
                        f"warning: {path}: {printable(member.name)} leads to no file in the archive"
                    )
                yield member.name, stream.read(limit) if stream else b""
        # tarfile takes a cut at a header for the end, so look for the closing block.
        archive.fileobj.seek(archive.offset)
        if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it is cut off")


def _in_zip(path: Path, wanted: Filter, limit: int, on_share: OnShare | None) -> Iterator[File]:
    with zipfile.ZipFile(path) as archive:
        names = [own for own in sorted(archive.namelist()) if not own.endswith("/") and wanted(own)]
        for name in _with_shares(names, on_share):
            with archive.open(name) as stream:
                yield name.replace("\\", "/"), stream.read(limit)
