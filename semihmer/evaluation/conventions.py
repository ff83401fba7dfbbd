"""Comparing labels that are written in different conventions."""

from collections.abc import Mapping

from semihmer.errors import InputError
from semihmer.latex.normalise import normalise, spelled_out

Captions = dict[str, list[str]]

_STRAY_SHARE = 0.02  # a system that keeps to the convention still breaks it now and then


def comparable(predicted: Captions, truth: Captions) -> tuple[Captions, Captions, bool]:
    """Both as they are if they follow the literature's convention, or else in canonical form.

    The flag says which. Published counts are of tokens as they stand, stray ones included.
    """
    canonical = [_canonical(captions) for captions in (predicted, truth)]
    strays = sum(canonical[0][name] != tokens for name, tokens in predicted.items())
    if canonical[1] == truth and strays <= _STRAY_SHARE * len(predicted):
        return predicted, truth, False
    return canonical[0], canonical[1], True


def _canonical(captions: Mapping[str, list[str]]) -> Captions:
    result = {}
    for name, tokens in captions.items():
        try:
            result[name] = normalise(" ".join(spelled_out(normalise(" ".join(tokens)))))
        except InputError:  # too long or deep to parse, so it can only equal itself
            result[name] = tokens
    return result
