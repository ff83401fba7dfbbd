"""Any file that is read, told by its content, as pages."""

from collections.abc import Iterator

from PIL import Image

from semihmer.documents import office, pdf
from semihmer.errors import InputError
from semihmer.files import marked_encoding
from semihmer.ink.inkml import read_inkml
from semihmer.ink.scg import read_scg
from semihmer.ink.strokes import Strokes
from semihmer.pictures import decoding

ENDINGS = (*decoding.ENDINGS, ".pdf", ".inkml", ".xml", ".scgink", ".docx", ".pptx")

Page = Strokes | Image.Image


def pages_of(content: bytes) -> Iterator[Page | InputError]:
    """What is left unread comes as an error in its place. A file that is no use raises it."""
    if len(content) > decoding.MAX_BYTES:
        raise InputError(f"larger than {decoding.MAX_BYTES // 2**20} MB")
    start = content[:400].decode(marked_encoding(content) or "utf-8", errors="replace").lstrip()
    if not content or start.startswith("<"):
        yield read_inkml(content).strokes
    elif start.startswith("SCG_INK"):
        yield read_scg(content)
    elif start.startswith("%PDF-"):
        yield from pdf.pages(content)
    elif start.startswith("PK\3\4"):
        yield from office.pages(content)
    else:
        yield from decoding.frames(content)
