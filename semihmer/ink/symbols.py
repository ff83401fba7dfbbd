"""Which strokes write which token."""

from rapidfuzz.distance import Indel

from semihmer.ink.inkml import Symbol
from semihmer.latex.tokens import INKLESS

# CROHME labels a symbol by its shape, which several tokens may share.
_SHAPES = {r"\frac": "-", r"\cdot": ".", r"\cdots": r"\ldots", r"\lt": "<", r"\gt": ">"}


def link_symbols(tokens: list[str], symbols: list[Symbol]) -> list[list[int]]:
    """Each token's stroke indices: empty where it has no ink, or the annotation disagrees."""
    inked = [index for index, token in enumerate(tokens) if token not in INKLESS]
    written = [_SHAPES.get(tokens[index], tokens[index]) for index in inked]
    annotated = [_SHAPES.get(label, label) for label, _ in symbols]
    links: list[list[int]] = [[] for _ in tokens]
    for block in Indel.opcodes(written, annotated).as_matching_blocks():
        for offset in range(block.size):
            links[inked[block.a + offset]] = symbols[block.b + offset][1]
    return links
