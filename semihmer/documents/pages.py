"""Any file that is read, told by its content, as pages."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator

from PIL import Image

from semihmer.documents import excalidraw, office, pdf, xournal
from semihmer.errors import InputError
from semihmer.files import marked_encoding
from semihmer.ink.inkml import read_inkml
from semihmer.ink.scg import read_scg
from semihmer.ink.strokes import Strokes
from semihmer.pictures import decoding

ENDINGS = (
    *decoding.ENDINGS,
    *".pdf .inkml .xml .scgink .docx .pptx .xopp .xoj .excalidraw .svg .svgz".split(),
)

_XOURNAL_PART = "content.xml"
_PROLOGUE = re.compile(r"(?s)<\?.*?\?>|<!--.*?-->|<!\w[^>]*>")
_FIRST_TAG = re.compile(r"<(?:\w+:)?(\w+)")

Page = Strokes | Image.Image  # a page without ink has no strokes, and still has its number


def pages_of(content: bytes) -> Iterator[Page | InputError]:
    """What is left unread comes as an error in its place. A file that is no use raises it."""
    if len(content) > decoding.MAX_BYTES:
        raise InputError(f"larger than {decoding.MAX_BYTES // 2**20} MB")
    start = content[:4000].decode(marked_encoding(content) or "utf-8", errors="replace").lstrip()
    if not content or start.startswith("<"):
        yield from _of_xml(content, start)
    elif start.startswith("SCG_INK"):
        yield read_scg(content)
    elif start.startswith("%PDF-"):
        yield from pdf.pages(content)
    elif start.startswith("{"):
        yield from excalidraw.pages(content)
    elif start.startswith("PK\3\4"):
        yield from _of_zip(content)
    elif content.startswith(b"\x1f\x8b"):
        yield from _of_gzip(content)
    else:
        yield from decoding.frames(content)


def is_document(names: Iterable[str]) -> bool:
    """Whether a zip with these members is one file of Word, PowerPoint or Xournal++."""
    return any(name == _XOURNAL_PART or office.is_part(name) for name in names)


def _of_xml(content: bytes, start: str) -> Iterable[Page | InputError]:
    root = tag[1] if (tag := _FIRST_TAG.search(_PROLOGUE.sub("", start))) else ""
    if root == "svg":
        from semihmer.documents import svg  # slow to import

        return svg.pages(content)
    return xournal.pages(content) if root == "xournal" else [read_inkml(content).strokes]


def _of_zip(content: bytes) -> Iterable[Page | InputError]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not is_document(archive.namelist()):
                raise _an_archive()
            if _XOURNAL_PART not in archive.namelist():
                return office.pages(archive)
            with archive.open(_XOURNAL_PART) as stream:
                return xournal.pages(stream.read(decoding.MAX_BYTES + 1))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InputError(f"the zip is damaged: {error}") from error


def _of_gzip(content: bytes) -> Iterable[Page | InputError]:
    try:
        inner = gzip.GzipFile(fileobj=io.BytesIO(content)).read(decoding.MAX_BYTES + 1)
    except (OSError, zlib.error, EOFError) as error:
        raise InputError(f"the compressed file is damaged: {error}") from error
    if not inner.lstrip().startswith(b"<"):
        raise _an_archive()
    return pages_of(inner)


def _an_archive() -> InputError:
    return InputError("an archive, not one document: give it to `semihmer predict` or `read_files`")
