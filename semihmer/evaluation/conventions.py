"""Comparing labels that are written in different conventions."""

import re
from collections.abc import Mapping

from rapidfuzz.distance import Levenshtein

from semihmer.errors import InputError
from semihmer.latex.normalise import normalise, spelled_out
from semihmer.latex.typesetting import compact

Captions = dict[str, list[str]]

_STRAY_SHARE = 0.02  # a system that keeps to the convention still breaks it now and then
_IN_PRINT = {
    r"\cdots": r"\cdot \cdot \cdot",
    r"\ldots": ". . .",
    r"\parallel": "| |",
    r"\limits": "",
}
_MATHWRITING = {
    **_IN_PRINT,
    r"\leq": r"\le",
    r"\geq": r"\ge",
    r"\neq": r"\ne",
    r"\bar": r"\overline",
    r"\widehat": r"\hat",
    r"\widetilde": r"\tilde",
    r"\overrightarrow": r"\vec",
}
_TOKEN = re.compile(r"\\mathbb\{[a-zA-Z]\}|\\(?:begin|end)\{[a-z]+\}|\\[a-zA-Z]+|\\?.")


def comparable(predicted: Captions, truth: Captions) -> tuple[Captions, Captions, bool]:
    """Both as they are if they follow the literature's convention, or else in canonical form.

    The flag says which. Published counts are of tokens as they stand, stray ones included.
    """
    canonical = [_canonical(captions) for captions in (predicted, truth)]
    strays = sum(canonical[0][name] != tokens for name, tokens in predicted.items())
    if canonical[1] == truth and strays <= _STRAY_SHARE * len(predicted):
        return predicted, truth, False
    return canonical[0], canonical[1], True


def same_in_print(predicted: Captions, truth: Captions) -> float:
    """The ExpRate in percent, if spellings that look the same when typeset count as the same."""
    first, second = (
        {name: _respelled(tokens, _IN_PRINT) for name, tokens in _canonical(own).items()}
        for own in (predicted, truth)
    )
    return 100 * sum(first.get(name) == tokens for name, tokens in second.items()) / len(truth)


def character_error_rate(predicted: Captions, truth: Captions) -> float:
    """MathWriting's measure, in percent: edits per true token, in its spelling and tokens."""
    pairs = [[*map(mathwriting_tokens, (predicted.get(n, []), own))] for n, own in truth.items()]
    edits = sum(Levenshtein.distance(*pair) for pair in pairs)
    return 100 * edits / max(sum(len(own) for _, own in pairs), 1)


def mathwriting_tokens(words: list[str]) -> list[str]:
    """A label of MathWriting's keeps its spelling. Its spaces count, and so does each letter."""
    tokens = [own for own in _TOKEN.findall(" ".join(words)) if own != " "]
    return _TOKEN.findall(compact(" ".join(_respelled(tokens, _MATHWRITING))))


def _respelled(tokens: list[str], spellings: Mapping[str, str]) -> list[str]:
    return [part for own in spelled_out(tokens) for part in spellings.get(own, own).split()]


def _canonical(captions: Mapping[str, list[str]]) -> Captions:
    result = {}
    for name, tokens in captions.items():
        try:
            result[name] = normalise(" ".join(spelled_out(normalise(" ".join(tokens)))))
        except InputError:  # too long or deep to parse, so it can only equal itself
            result[name] = tokens
    return result
