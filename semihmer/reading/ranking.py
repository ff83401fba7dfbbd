"""The one rule that orders a search's readings: log-probability, with the language model's say."""

import re
from dataclasses import replace

from semihmer.reading.engine import Language
from semihmer.reading.search import Hypothesis

_REACH = 4.0  # in log-probability; a reading further behind is not worth the language model's time
_INTERVAL = re.compile(r"(?<!\b[a-zA-Z] )(?<!} )[(\[]( [^,;()\[\]]+ [,;] [^,;()\[\]]+ )[)\]]")


def rescored(found: list[Hypothesis], language: Language | None, weight: float) -> list[Hypothesis]:
    """The best first. Those that ran into the length limit come last."""
    if language and weight:
        found = _with_language(found, language, weight)
    return sorted(found, key=lambda own: (not own.ended, -own.log_probability))


def _with_language(found: list[Hypothesis], language: Language, weight: float) -> list[Hypothesis]:
    ended = [own for own in found if own.ended]
    floor = max((own.log_probability for own in ended), default=0) - _REACH
    close = [own for own in ended if own.log_probability > floor]
    if len(close) < 2:
        return found
    gains = language.plausibility(_with_open_intervals(own.tokens) for own in close)
    # From the least gain, so that the readings out of reach stay behind.
    moved = [
        replace(own, log_probability=own.log_probability + weight * (gain - min(gains)))
        for own, gain in zip(close, gains, strict=True)
    ]
    return moved + [own for own in found if own not in close]


def _with_open_intervals(tokens: list[str]) -> list[str]:
    """Only the ink can tell [0, 1) from [0, 1]. A function's arguments, f(x, y), stay as read."""
    return _INTERVAL.sub(r"(\1)", " ".join(tokens)).split()
