"""What the service answers, as work that pauses."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from PIL import Image

from semihmer.documents.previews import preview
from semihmer.errors import InputError
from semihmer.ink.drawing import data_url
from semihmer.latex.checking import flaws
from semihmer.latex.normalise import normalise
from semihmer.reading.inputs import Formula, pages_in
from semihmer.reading.mathml import to_mathml
from semihmer.reading.recognizer import Prediction, Recognizer
from semihmer.web.turns import Work


@dataclass(frozen=True)
class Answer(Prediction):
    mathml: str = ""
    alternatives_mathml: list[str] = field(default_factory=list)
    image: str = ""  # what the model saw, as a data URL


@dataclass(frozen=True)
class Typeset:
    mathml: str
    flaws: list[str]  # such as an unknown command


@dataclass(frozen=True)
class ShownPage:
    page: int
    box: tuple[float, float, float, float]  # what the picture spans, in the units of lines' boxes
    picture: str  # a data URL


@dataclass(frozen=True)
class BatchEntry:
    name: str
    answer: Answer | None = None
    error: str | None = None


def answered(recognizer: Recognizer, formula: Formula) -> Work[dict[str, Any]]:
    prediction, image = yield from recognizer.explain_in_steps(formula)
    return {
        **asdict(prediction),
        "mathml": to_mathml(prediction.tokens),
        "alternatives_mathml": [to_mathml([own]) for own in prediction.alternatives],
        "image": data_url(255 - image),
    }


def typeset(latex: str) -> Typeset:
    return Typeset(to_mathml(normalise(latex)), flaws(latex))


def shown_pages(formula: Formula) -> Work[list[ShownPage]]:
    """For a page to show, since browsers open no PDF, HEIC or ink as a picture."""
    shown = []
    for number, page in enumerate(pages_in(formula), 1):
        if isinstance(page, Image.Image) or (isinstance(page, list) and page):
            shown.append(ShownPage(number, *preview(page)))
        yield
    return shown


def all_answered(
    recognizer: Recognizer, formulas: Sequence[tuple[str, Formula]]
) -> Work[list[dict[str, Any]]]:
    entries = list[dict[str, Any]]()
    for name, formula in formulas:
        try:
            entries.append({"name": name, "answer": (yield from answered(recognizer, formula))})
        except InputError as error:
            entries.append({"name": name, "error": str(error)})
        yield
    return entries
