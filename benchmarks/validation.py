"""A workspace's validation sets, as a user would hand them to the recogniser."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from semihmer import InputError, Prediction, Recognizer
from semihmer.data.records import read_records, sets_in, unpack_strokes
from semihmer.ink.inkml import Symbol
from semihmer.ink.strokes import Strokes
from semihmer.latex.normalise import normalise, spelled_out
from semihmer.reading.inputs import Formula


@dataclass(frozen=True)
class ValidationSet:
    name: str
    inks: list[Strokes]
    pictures: list[bytes]
    truths: list[list[str]]  # of the inks, then of the pictures
    symbols: list[list[Symbol]]  # of the inks


def validation_sets(workspace: Path) -> list[ValidationSet]:
    found = []
    for folder in sets_in(workspace / "data/split/labelled"):
        if folder.name != "train":
            records = sorted(read_records(folder), key=lambda record: "picture" in record)
            pictures = [base64.b64decode(r["picture"]) for r in records if "picture" in r]
            inks = [unpack_strokes(r) for r in records if "picture" not in r]
            truths = [normalise(record["truth"]) for record in records]
            symbols = [record["symbols"] for record in records[: len(inks)]]
            found.append(ValidationSet(folder.name, inks, pictures, truths, symbols))
    if not found:
        raise InputError(f"{workspace}: no validation set; run `dvc repro split` there")
    return found


def read_all(recognizer: Recognizer, formulas: Sequence[Formula]) -> list[Prediction | None]:
    """None for one that is refused."""
    try:
        return [*recognizer.batch(formulas)]
    except InputError:
        if len(formulas) == 1:
            return [None]
        half = len(formulas) // 2
        return read_all(recognizer, formulas[:half]) + read_all(recognizer, formulas[half:])


def tokens_read(recognizer: Recognizer, formulas: Sequence[Formula]) -> list[list[str]]:
    return [own.tokens if own else [] for own in read_all(recognizer, formulas)]


def exprate(read: Sequence[list[str]], truths: Sequence[list[str]]) -> float:
    pairs = zip(read, truths, strict=True)
    return 100 * sum(spelled_out(own) == spelled_out(truth) for own, truth in pairs) / len(truths)
