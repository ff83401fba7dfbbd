"""What the recogniser answers, and how the lines of a page make one answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from semihmer.latex.tokens import MATRIX, MATRIX_END, NEXT_ROW

MOST_ALTERNATIVES = 4


@dataclass(frozen=True)
class Line:
    latex: str
    tokens: list[str]
    confidence: float
    box: tuple[float, float, float, float]  # left, top, right and bottom, in the input's units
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

    def latex(changed: str) -> str:
        rows = (changed if n == weakest else line.latex for n, line in enumerate(lines))
        return f"{MATRIX}{f'{NEXT_ROW} '.join(rows)}{MATRIX_END}"

    return Prediction(
        latex=latex(lines[weakest].latex),
        tokens=[*tokens, MATRIX_END],
        confidence=lines[weakest].confidence,
        alternatives=[latex(other) for other in lines[weakest].alternatives],
        doubtful=bool(doubts),
        doubt="; ".join(doubts),
        looked_at=[*looked_at, (0, top - 1)],
        lines=[own for line in lines for own in line.lines],
    )


def doubted(prediction: Prediction, reasons: Sequence[str]) -> Prediction:
    doubt = "; ".join(filter(None, [prediction.doubt, *reasons]))
    return replace(prediction, doubtful=bool(doubt), doubt=doubt)
