"""One file to one record. A reader raises InputError with the cause."""

import base64
import hashlib

from semihmer.data.records import Record, pack_strokes
from semihmer.errors import InputError
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import fingerprint, normalised
from semihmer.latex.normalise import normalise
from semihmer.pictures.decoding import colour_of, open_picture
from semihmer.pictures.writing import find_writing

MAX_TOKENS = 500


def read_ink(content: bytes, needs_truth: bool) -> Record:
    ink = read_inkml(content)
    return {
        "fingerprint": fingerprint(ink.strokes),
        "truth": _checked(ink.truth, needs_truth, "no truth annotation"),
        "symbols": ink.symbols,
        "synthetic": ink.synthetic,
        "writer": ink.writer,
        **pack_strokes(normalised(ink.strokes)),
    }


def read_picture(content: bytes, caption: str | None, needs_truth: bool) -> Record:
    """The file is kept as it is, since what a model sees of it is for `render` to say."""
    truth = _checked(caption, needs_truth, "no caption")
    colour = colour_of(open_picture(content))
    find_writing(colour)  # refuses a blank
    return {
        "fingerprint": hashlib.blake2b(colour.tobytes(), digest_size=12).hexdigest(),
        "truth": truth,
        "synthetic": False,
        "picture": base64.b64encode(content).decode(),
    }


def read_formula(line: str) -> Record:
    return {"truth": " ".join(_tokens(line, True, "no formula")), "synthetic": False}


def _checked(truth: str | None, needed: bool, lack: str) -> str:
    _tokens(truth or "", needed, lack)
    return truth or ""


def _tokens(truth: str, needed: bool, lack: str) -> list[str]:
    tokens = normalise(truth)
    if needed and not tokens:
        raise InputError(lack)
    if len(tokens) > MAX_TOKENS:
        raise InputError(f"the truth has more than {MAX_TOKENS} tokens")
    return tokens
