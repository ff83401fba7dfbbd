"""What the readers of documents with ink have in common."""

from collections.abc import Mapping

from lxml import etree

from semihmer.errors import InputError, Note
from semihmer.ink.inkml import NoStrokes
from semihmer.ink.strokes import Strokes, checked

MAX_BYTES = 32 * 2**20  # unpacked


def with_note(pages: list[Strokes], unread: Mapping[str, int]) -> list[Strokes | InputError]:
    """The checked pages, and a last word on how many of each other kind of thing the file has."""
    others = " and ".join(
        f"{count} {kind}{'s' * (count > 1)}" for kind, count in unread.items() if count
    )
    if not any(pages):
        raise NoStrokes(
            f"no strokes; only ink is read, not its {others}" if others else "no strokes"
        )
    notes = [Note(f"only its ink is read, not its {others}")] if others else []
    return [*(checked(page) if page else [] for page in pages), *notes]


def within_limit(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise InputError(f"larger than {MAX_BYTES // 2**20} MB when unpacked")
    return content


def parsed_xml(content: bytes) -> etree._Element:
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(within_limit(content), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"cut off or not well-formed XML: {error}") from error
    etree.strip_tags(root, etree.Entity)
    return root
