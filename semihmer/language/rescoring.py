"""A beam's readings, in the order that the image and the language model give together."""

from dataclasses import replace

from semihmer.language.network import LanguageModel
from semihmer.model.beam import Hypothesis

_REACH = 4.0  # in log-probability; a reading further behind is not worth the time


def rescored(
    found: list[Hypothesis], language: LanguageModel | None, weight: float
) -> list[Hypothesis]:
    ended = [own for own in found if own.ended]
    if not (language and weight and ended):
        return found
    floor = max(own.log_probability for own in ended) - _REACH
    close = [own for own in ended if own.log_probability > floor]
    gains = language.plausibility(own.tokens for own in close) if close[1:] else [0.0]
    # From the least gain, so that the readings out of reach stay behind.
    moved = [
        replace(own, log_probability=own.log_probability + weight * (gain - min(gains)))
        for own, gain in zip(close, gains, strict=True)
    ]
    moved.sort(key=lambda own: -own.log_probability)
    return moved + [own for own in found if own not in close]
