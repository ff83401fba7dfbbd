"""The labels of whole pages: JSON with a box and its LaTeX for each formula."""

from typing import Any, NamedTuple

from semihmer.errors import InputError
from semihmer.latex.captions import plain_id, without_asides
from semihmer.latex.label_tables import id_and_label, is_json, json_objects

MAX_BOXES = 1000  # on one page

_FARTHEST = 10**9  # beyond any picture; NaN and infinity fail this too


class Boxed(NamedTuple):
    box: tuple[int, ...]  # left, top, right and bottom, in pixels of the upright picture
    latex: str  # empty where nobody could read it


def parse_boxes(text: str, origin: str) -> dict[str, list[Boxed]] | None:
    """By each page's id. None if the text is another kind of label file."""
    if not is_json(text := without_asides(text)):
        return None
    pages: dict[str, list[Boxed]] = {}
    try:
        for number, page in json_objects(text):
            if not (isinstance(page, dict) and isinstance(page.get("formulas"), list)):
                if not pages:
                    return None
                raise InputError(f"line {number}: needs a list of formulas, as the pages above")
            name = plain_id(id_and_label({**page, "latex": ""}, number)[0])
            if len(page["formulas"]) > MAX_BOXES:
                raise InputError(f"line {number}: more than {MAX_BOXES:,} formulas on a page")
            formulas = [_boxed(own, number) for own in page["formulas"]]
            if pages.setdefault(name, formulas) != formulas:
                raise InputError(f"line {number}: page {name!r} already has other formulas")
    except InputError as error:
        raise InputError(f"{origin}, {error}") from error
    return pages


def _boxed(formula: Any, number: int) -> Boxed:
    box = formula.get("box") if isinstance(formula, dict) else None
    if not (
        isinstance(box, list)
        and len(box) == 4
        and all(type(own) in (int, float) and abs(own) < _FARTHEST for own in box)
    ):
        raise InputError(f"line {number}: a formula needs a box of four numbers")
    left, top, right, bottom = rounded = tuple(map(round, box))
    if right - left < 2 or bottom - top < 2:
        raise InputError(f"line {number}: the box {box} is not left, top, right, bottom in pixels")
    return Boxed(rounded, id_and_label({**formula, "id": ""}, number)[1])
