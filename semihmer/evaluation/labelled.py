"""A labelled set, read just as `predict` reads: from its strokes and pictures, not from shards."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from semihmer.data.records import Record, read_manifest, read_records, unpack_strokes
from semihmer.documents.pages import Page
from semihmer.documents.previews import preview
from semihmer.errors import InputError
from semihmer.evaluation.metrics import Scores, score_captions
from semihmer.latex.normalise import normalise
from semihmer.pictures.decoding import open_picture
from semihmer.progress import tracked
from semihmer.reading.predictions import predicted
from semihmer.reading.preparing import PreparedLine, PreparedPage
from semihmer.reading.reader import Read, Reader
from semihmer.reading.settings import DecoderName

_AT_ONCE = 256  # records in one process's share


class LabelledSet:
    """A set as the split stage writes it."""

    def __init__(self, folder: Path) -> None:
        manifest = read_manifest(folder)
        self.folder, self.name = folder, folder.name
        self.count: int = manifest["count"]
        self.synthetic: bool = manifest["synthetic"]
        self.role: str = manifest.get("role", "")  # empty unless the set is one whole source
        self.skipped: dict[str, str] = manifest.get("skipped", {})


class Answer(NamedTuple):
    tokens: list[str]
    signs: list[float] | None  # for calibration, which is of single lines


class _Outcome(NamedTuple):
    id: str
    truth: list[str]
    answers: list[Answer] | InputError  # each decoder's


@dataclass(frozen=True)
class Readings:
    """All by the samples' ids."""

    truth: dict[str, list[str]]
    answers: dict[DecoderName, dict[str, Answer]]
    faults: dict[str, str]  # why a sample could not be read

    def tokens(self, decoder: DecoderName) -> dict[str, list[str]]:
        return {name: answer.tokens for name, answer in self.answers[decoder].items()}

    def scores(self, decoder: DecoderName) -> Scores:
        """The samples that could not be read count as wrong."""
        return score_captions(self.tokens(decoder), {**dict.fromkeys(self.faults), **self.truth})


def read_set(
    reader: Reader, labelled: LabelledSet, decoders: Sequence[DecoderName], processes: int = 0
) -> Readings:
    processes = reader.processes_for(labelled.count, processes)
    size, records = min(-(-labelled.count // processes), _AT_ONCE), read_records(labelled.folder)
    shares = iter(lambda: list(islice(records, size)), [])
    read = reader.in_forks(lambda share: _outcomes(reader, decoders, share), shares, processes)
    read_shares = tracked(read, f"evaluate {labelled.name}", -(-labelled.count // size))

    readings = Readings({}, {decoder: {} for decoder in decoders}, dict(labelled.skipped))
    for name, truth, answers in chain.from_iterable(read_shares):
        readings.truth[name] = truth
        if isinstance(answers, InputError):
            readings.faults[name] = str(answers)
            continue
        for decoder, answer in zip(decoders, answers, strict=True):
            readings.answers[decoder][name] = answer
    return readings


def _outcomes(
    reader: Reader, decoders: Sequence[DecoderName], records: list[Record]
) -> list[_Outcome]:
    pages = [prepared(reader, record) for record in records]
    lines = [line for page in pages if isinstance(page, list) for line in page]
    read, outcomes = iter(reader.read_by(decoders, lines)), []
    for record, page in zip(records, pages, strict=True):
        answers = (
            page if isinstance(page, InputError) else _answers([*islice(read, len(page))], page)
        )
        outcomes.append(_Outcome(record["id"], normalise(record["truth"]), answers))
    return outcomes


def page_of(record: Record) -> Page:
    if "picture" in record:
        return open_picture(base64.b64decode(record["picture"]))
    return unpack_strokes(record)


def picture_url(record: Record) -> str:
    return preview(page_of(record))[1]


def prepared(reader: Reader, record: Record) -> list[PreparedLine] | InputError:
    try:
        return reader.prepare(page_of(record)).lines
    except InputError as error:
        return error


def _answers(by_line: list[Sequence[Read]], lines: list[PreparedLine]) -> list[Answer]:
    return [
        Answer(
            predicted(read, [PreparedPage(lines)], is_calibrated=False).tokens,
            read[0].signs if len(read) == 1 else None,
        )
        for read in zip(*by_line, strict=True)
    ]
