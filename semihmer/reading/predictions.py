"""What the recogniser answers, and how the lines of a page make one answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from semihmer.latex.repetition import repeats_itself
from semihmer.latex.tokens import MATRIX, MATRIX_END, NEXT_ROW
from semihmer.latex.typesetting import to_latex
from semihmer.reading.preparing import PreparedLine, PreparedPage
from semihmer.reading.reader import Read

MOST_ALTERNATIVES = 4

_LIKELY = 0.7  # a calibrated chance
_SURE = 0.6  # without calibration, the least probability of a token
_A_FORMULA = 0.8  # the detector's chance
_RUNAWAY_CONFIDENCE = 0.1


@dataclass(frozen=True)
class Line:
    latex: str
    tokens: list[str]
    confidence: float
    box: tuple[float, float, float, float]  # left, top, right and bottom, in the input's units
    page: int = 1
    doubt: str = ""
    alternatives: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Region:
    box: tuple[float, float, float, float]  # as a line's
    page: int = 1


@dataclass(frozen=True)
class Prediction:
    latex: str
    tokens: list[str]
    confidence: float
    alternatives: list[str]  # other readings as LaTeX, the best first
    doubtful: bool
    doubt: str  # why, or empty
    looked_at: list[tuple[float, float]]  # each token's x and y in the image from `explain`
    lines: list[Line] = field(default_factory=list)
    passed_over: list[Region] = field(default_factory=list)  # writing that is in no line


def predicted(
    read: Sequence[Read], pages: Sequence[PreparedPage], is_calibrated: bool
) -> Prediction:
    """The answer for one input, from what was read in each line of its pages."""
    lines = [(page.number, line) for page in pages for line in page.lines]
    each = [_of_line(own, *line, is_calibrated) for own, line in zip(read, lines, strict=True)]
    whole, reasons = joined(each, [len(line.image) for _, line in lines]), []
    if len(each) > 1 and is_calibrated:
        chance = math.prod(own.confidence for own in each)
        reasons += [] if whole.doubtful or chance >= _LIKELY else [_unlikely(chance)]
        whole = replace(whole, confidence=round(chance, 3))
    if regions := [Region(box, page.number) for page in pages for box in page.passed_over]:
        reasons.append(
            f"other writing was passed over in {len(regions)} place{'s' * (len(regions) > 1)}"
        )
    return doubted(replace(whole, passed_over=regions), reasons)


def _of_line(read: Read, page: int, line: PreparedLine, is_calibrated: bool) -> Prediction:
    best, confidence, doubt = read.found[0], read.confidence, ""
    if not best.ended:
        doubt = "the decoder ran into the length limit"
    elif repeats_itself(best.tokens):
        doubt = "the decoder repeats itself"
    elif not best.tokens:
        doubt = "nothing was read"
    if doubt:
        confidence = min(confidence, _RUNAWAY_CONFIDENCE)
    elif is_calibrated and confidence < _LIKELY:
        doubt = _unlikely(confidence)
    elif not is_calibrated and confidence < _SURE:
        doubt = "the model is unsure of a token"
    elif read.overlooks_writing:
        doubt = "the reading leaves out some of the writing"
    elif line.chance < _A_FORMULA:
        doubt = "it may be only part of a formula, or none"
    latex, confidence = to_latex(best.tokens), round(confidence, 3)
    others = read.found[1 : MOST_ALTERNATIVES + 1]
    alternatives = [to_latex(own.tokens) for own in others if own.ended and own.tokens]
    alternatives = [own for own in dict.fromkeys(alternatives) if own != latex]
    return Prediction(
        latex=latex,
        tokens=best.tokens,
        confidence=confidence,
        alternatives=alternatives,
        doubtful=bool(doubt),
        doubt=doubt,
        looked_at=read.looked_at,
        lines=[Line(latex, best.tokens, confidence, line.box, page, doubt, alternatives)],
    )


def _unlikely(chance: float) -> str:
    return f"the chance that all of it is right is {int(100 * chance)}%"


def joined(lines: Sequence[Prediction], heights: Sequence[int]) -> Prediction:
    """Several lines are the rows of a matrix. Their images, of these heights, are stacked."""
    if len(lines) == 1:
        return lines[0]
    tokens, looked_at, top = list[str](), list[tuple[float, float]](), 0
    for line, height in zip(lines, heights, strict=True):
        tokens += [NEXT_ROW if tokens else MATRIX, *line.tokens]
        looked_at += [(0, top + height / 2), *((x, top + y) for x, y in line.looked_at)]
        top += height
    weakest = min(range(len(lines)), key=lambda number: lines[number].confidence)
    doubts = [f"line {n}: {line.doubt}" for n, line in enumerate(lines, 1) if line.doubtful]

    def latex(changed: list[str]) -> str:
        rows = (changed if n == weakest else line.tokens for n, line in enumerate(lines))
        return to_latex([MATRIX, *(own for row in rows for own in [*row, NEXT_ROW]), MATRIX_END])

    return Prediction(
        latex=latex(lines[weakest].tokens),
        tokens=[*tokens, MATRIX_END],
        confidence=lines[weakest].confidence,
        alternatives=[latex([other]) for other in lines[weakest].alternatives],
        doubtful=bool(doubts),
        doubt="; ".join(doubts),
        looked_at=[*looked_at, (0, top - 1)],
        lines=[own for line in lines for own in line.lines],
    )


def doubted(prediction: Prediction, reasons: Sequence[str]) -> Prediction:
    doubt = "; ".join(filter(None, [prediction.doubt, *reasons]))
    return replace(prediction, doubtful=bool(doubt), doubt=doubt)
