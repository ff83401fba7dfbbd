"""What a source holds, judged by its first few files."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from PIL import Image

from semihmer.documents.pages import ENDINGS, pages_of
from semihmer.errors import InputError
from semihmer.sources.archives import source_files

_FILES = 5
_NARROWEST_PAGE = 600  # pixels; a cropped formula is seldom as tall


def holds_pages(source: Path, include: Sequence[str]) -> bool:
    """Erring this way costs only time: a large picture of one formula is cut into that formula."""
    with suppress(InputError):  # ingest will name the fault
        files = islice(source_files(source, ENDINGS, include), _FILES)
        return any(_is_page(content) for _, content in files)
    return False


def _is_page(content: bytes) -> bool:
    with suppress(InputError):
        first = next(pages_of(content), None)
        return isinstance(first, Image.Image) and min(first.size) >= _NARROWEST_PAGE
    return False
