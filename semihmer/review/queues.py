"""The two queues, as sets of records in the order in which to review them."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from semihmer.data.records import Record, RecordWriter
from semihmer.evaluation.labelled import prepared
from semihmer.latex.normalise import normalise
from semihmer.progress import say, tracked
from semihmer.reading.engine import Readable
from semihmer.reading.preparing import PreparedLine
from semihmer.reading.reader import Read, Reader
from semihmer.review.ranking import suspicions, varied, worth
from semihmer.settings.review import ReviewSettings

LONGEST = 1000  # of a queue

_AT_ONCE = 64  # records in one process's share

_Judge = Callable[[Reader, list[Record], list[PreparedLine]], list[Record]]


def write_queues(
    model: Readable,
    labelled: Iterable[Record],
    unlabeled: Iterable[Record],
    target: Path,
    settings: ReviewSettings,
    device: str = "auto",
    processes: int = 0,
) -> None:
    """Each record gains `readings` (tokens, the best first), `confidence` and `score`."""
    reader = Reader(model, device, model.reading.model_copy(update={"one_formula": True}))
    labels = _judged(reader, _labels, _sample(labelled, settings.labels), processes)
    suspects = sorted((own for own in labels if own["score"] > 0), key=lambda own: -own["score"])
    _write(suspects[:LONGEST], target / "labels")
    pool = _judged(reader, _unlabeled, _sample(unlabeled, settings.unlabeled), processes)
    order = varied([own["score"] for own in pool], [own["readings"][0] for own in pool], LONGEST)
    _write([pool[index] for index in order], target / "unlabeled")
    say(
        f"review: {len(suspects):,} of {len(labels):,} labels differ from the model's reading, and"
        f" {len(pool):,} unlabeled formulas are ranked; `semihmer review` opens both queues"
    )


def _sample(records: Iterable[Record], count: int) -> list[Record]:
    """A fingerprint is as good as a lot, and stays the same when data is added."""
    chosen = heapq.nsmallest(count, records, key=lambda record: record["fingerprint"])
    return list({record["fingerprint"]: record for record in chosen}.values())


def _judged(reader: Reader, judge: _Judge, records: list[Record], processes: int) -> list[Record]:
    def work(indices: range) -> list[tuple[int, Record]]:
        pages = {index: prepared(reader, records[index]) for index in indices}
        lines = {index: page[0] for index, page in pages.items() if isinstance(page, list)}
        found = judge(reader, [records[index] for index in lines], [*lines.values()])
        return [*zip(lines, found, strict=True)]

    every = range(len(records))
    shares = [every[first : first + _AT_ONCE] for first in every[::_AT_ONCE]]
    done = reader.in_forks(work, shares, reader.processes_for(len(records), processes))
    return [
        records[index] | found
        for share in tracked(done, "review", len(shares))
        for index, found in share
    ]


def _labels(reader: Reader, records: list[Record], lines: list[PreparedLine]) -> list[Record]:
    read, labels = reader.read(lines), [normalise(record["truth"]) for record in records]
    return [*map(_fields, read, suspicions(reader, lines, read, labels))]


def _unlabeled(reader: Reader, _: list[Record], lines: list[PreparedLine]) -> list[Record]:
    return [
        # A pool may carry labels, which nobody is meant to see.
        _fields(own, worth(own.confidence, [b.found[0].tokens for b in branches])) | {"truth": ""}
        for own, *branches in reader.read_by([reader.settings.decoder, *reader.decoders[:2]], lines)
    ]


def _fields(read: Read, score: float) -> Record:
    readings = [own.tokens for own in read.found[:5]]
    return {"readings": readings, "confidence": round(read.confidence, 3), "score": round(score, 4)}


def _write(records: Sequence[Record], folder: Path) -> None:
    with RecordWriter(folder, {}) as writer:
        for record in records:
            writer.write(record)
