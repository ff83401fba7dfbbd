"""One file to one record. A reader raises InputError with the cause."""

import base64
import hashlib
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

from PIL import Image

from semihmer.data.records import Record, pack_strokes
from semihmer.documents.pages import Page, pages_of
from semihmer.errors import InputError, Note
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import fingerprint, normalised
from semihmer.latex.normalise import normalise
from semihmer.pictures.darkness import Colour
from semihmer.pictures.decoding import colour_of, frames
from semihmer.pictures.writing import find_writing
from semihmer.sources.boxes import Boxed

MAX_TOKENS = 500

_AROUND_A_BOX = 4  # pixels, since boxes are often tight enough to clip a stroke

Cut = Callable[[Page], list[Page]]  # a page into its formulas


def read_ink(content: bytes, needs_truth: bool) -> Record:
    ink = read_inkml(content)
    return {
        "fingerprint": fingerprint(ink.strokes),
        "truth": checked_truth(ink.truth, needs_truth, "no truth annotation"),
        "symbols": ink.symbols,
        "synthetic": ink.synthetic,
        "writer": ink.writer,
        **pack_strokes(normalised(ink.strokes)),
    }


def read_pages(
    content: bytes, caption: str | None, needs_truth: bool, cut: Cut | None = None
) -> dict[int, Record]:
    """For files that carry no label, by page. A page that is no use gives a record with a `fault`.

    With `cut`, each of its lines counts as a page. The first record has the file's `notes`.
    """
    truth, notes, pages = checked_truth(caption, needs_truth, "no caption"), [], pages_of(content)
    records = {}
    for number, page in enumerate(_lines(pages, cut) if cut else pages, 1):
        if isinstance(page, Note):
            notes.append(str(page))
        elif page != []:
            records[number] = _page(page, truth, b"" if cut else content)
    if needs_truth and len(records) > 1:
        raise InputError(f"it has {len(records)} pages or parts, and one caption")
    if notes:
        records[min(records)]["notes"] = notes
    return records if len(records) > 1 else {1: records.popitem()[1]}


def read_boxes(content: bytes, formulas: Sequence[Boxed]) -> dict[int, Record]:
    """A page's formulas that have LaTeX, by their numbers among all. Number 0 is the whole page."""
    page, *more = frames(content)
    if isinstance(page, InputError):
        raise page
    if more:
        raise InputError(f"it has {1 + len(more)} pages, and one list of formulas")
    colour = colour_of(page)
    records = {n: _cropped(colour, own) for n, own in enumerate(formulas, 1) if own.latex}
    with suppress(InputError):  # it is blank, or has too many marks to be read as one page
        records[0] = {**_picture(page, "", content), "boxes": [own.box for own in formulas]}
    return records


def _cropped(page: Colour, formula: Boxed) -> Record:
    (left, top, right, bottom), (height, width) = formula.box, page.shape[:2]
    try:
        if not (0 <= left + right <= 2 * width and 0 <= top + bottom <= 2 * height):
            raise InputError(f"its box lies outside the picture of {width} by {height} pixels")
        rows = slice(max(top - _AROUND_A_BOX, 0), bottom + _AROUND_A_BOX)
        columns = slice(max(left - _AROUND_A_BOX, 0), right + _AROUND_A_BOX)
        truth = checked_truth(formula.latex, True, "no formula in its LaTeX")
        return _picture(Image.fromarray(page[rows, columns]), truth, b"")
    except InputError as error:
        return {"fault": str(error)}


def _lines(pages: Iterable[Page | InputError], cut: Cut) -> Iterator[Page | InputError]:
    for page in pages:
        try:
            yield from [page] if isinstance(page, InputError) or page == [] else cut(page)
        except InputError as error:
            yield error


def _page(page: Page | InputError, truth: str, file: bytes) -> Record:
    if isinstance(page, list):
        strokes = pack_strokes(normalised(page))
        return {"fingerprint": fingerprint(page), "truth": truth, "synthetic": False, **strokes}
    try:
        if isinstance(page, InputError):
            raise page
        return _picture(page, truth, file)
    except InputError as error:
        return {"fault": str(error)}


def _picture(image: Image.Image, truth: str, file: bytes) -> Record:
    """It stays a picture, since what a model sees of it is for `render` to say."""
    colour = colour_of(image)
    find_writing(colour)  # refuses a blank
    if not file.startswith((b"\xff\xd8", b"\x89PNG", b"RIFF")):  # others may have several pages
        Image.fromarray(colour).save(stream := io.BytesIO(), "PNG")
        file = stream.getvalue()
    return {
        "fingerprint": hashlib.blake2b(colour.tobytes(), digest_size=12).hexdigest(),
        "truth": truth,
        "synthetic": False,
        "picture": base64.b64encode(file).decode(),
    }


def read_formula(line: str) -> Record:
    return {"truth": " ".join(_tokens(line, True, "no formula")), "synthetic": False}


def checked_truth(truth: str | None, needed: bool, lack: str) -> str:
    _tokens(truth or "", needed, lack)
    return truth or ""


def _tokens(truth: str, needed: bool, lack: str) -> list[str]:
    tokens = normalise(truth)
    if needed and not tokens:
        raise InputError(lack)
    if len(tokens) > MAX_TOKENS:
        raise InputError(f"the truth has more than {MAX_TOKENS} tokens")
    return tokens
