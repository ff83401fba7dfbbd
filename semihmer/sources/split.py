"""Ingested sources to the training, validation, unlabeled and test sets."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from semihmer.data.records import (
    PAGES,
    Manifest,
    Record,
    RecordWriter,
    mark_if_empty,
    read_manifest,
    read_records,
)
from semihmer.errors import InputError
from semihmer.latex.normalise import normalise
from semihmer.progress import say
from semihmer.settings.sources import SplitSettings
from semihmer.sources.answers import Answers


def split(
    sources: Sequence[Path], target: Path, settings: SplitSettings, answers: Answers | None = None
) -> None:
    """Writes the groups labelled, pool, test, material and pages under `target`.

    `labelled` holds train and the validation sets; `material` holds formula lists and symbols;
    `pages` holds the training sources' whole pages, for the detector.
    `answers` correct the labels of all but the test sets, and move unlabeled samples to training.
    """
    by_role: dict[str, list[Path]] = defaultdict(list)
    for source in sorted(sources):
        by_role[read_manifest(source)["role"]].append(source)
    held_out: set[str] = set()
    for role, group in (("test", "test"), ("validation", "labelled")):
        test_ink = set(held_out)
        for source in by_role[role]:
            own = answers if role == "validation" else None
            held_out |= _copy(source, target / group, test_ink, own)
    mark_if_empty(target / "test")
    for source in by_role["symbols"]:
        _copy(source, target / "material", held_out)
    for source in by_role["formulas"]:
        _copy(source, target / "material", set())

    _keep_pages(by_role["train"], by_role["validation"] + by_role["test"], target / "pages/train")

    train, pool = by_role["train"], by_role["unlabeled"] + by_role["pages"]
    with ExitStack() as stack:
        unlabeled = stack.enter_context(RecordWriter(target / "pool/pool", _manifest(pool)))
        labelled = {
            name: stack.enter_context(RecordWriter(target / "labelled" / name, _manifest(train)))
            for name in (["train"] if by_role["validation"] else ["train", "validation"])
        }
        for record in _without(held_out, pool):
            if not (answers and record["fingerprint"] in answers.given):
                unlabeled.write(record)
        for record in _labelled(held_out, train, answers):
            if "validation" in labelled and _is_for_validation(record, settings):
                labelled["validation"].write(record)
            elif _lot(record["fingerprint"], settings.seed) < settings.label_share:
                labelled["train"].write(record)
            else:
                unlabeled.write(record)
        for name, writer in labelled.items():
            if not writer.manifest["count"]:
                raise InputError(
                    f"the {name} set would be empty: add training data, label more with"
                    " `semihmer review`, or change split.validation_share or split.label_share"
                )
    sizes = (f"{w.manifest['count']:,} {w.folder.name}" for w in (*labelled.values(), unlabeled))
    say(f"split: {', '.join(sizes)}")


def _keep_pages(train: Sequence[Path], held_out: Sequence[Path], target: Path) -> None:
    def pages(sources: Sequence[Path]) -> Iterator[Record]:
        folders = (source / PAGES for source in sources)
        return (page for folder in folders if folder.exists() for page in read_records(folder))

    unseen = {page["fingerprint"] for page in pages(held_out)}
    with RecordWriter(target, {}) as writer:
        for page in pages(train):
            if page["fingerprint"] not in unseen:
                writer.write(page)


def _labelled(
    held_out: set[str], train: Sequence[Path], answers: Answers | None
) -> Iterator[Record]:
    seen, records = set(held_out), _without(held_out, train)
    for record in answers.applied(records) if answers else records:
        seen.add(record["fingerprint"])
        yield record
    if answers:
        yield from answers.copies(without=seen)


def _is_for_validation(record: Record, settings: SplitSettings) -> bool:
    return _lot(" ".join(normalise(record["truth"])), settings.seed) < settings.validation_share


def _copy(
    source: Path, group: Path, held_out: set[str], answers: Answers | None = None
) -> set[str]:
    """Returns the fingerprints of the ink that was kept."""
    kept = set()
    manifest = read_manifest(source)
    if manifest["role"] != "test":  # only there does an unusable file count as wrong
        del manifest["skipped"]
    with RecordWriter(group / source.name, manifest) as writer:
        records = _without(held_out, [source]) if held_out else read_records(source)
        for record in answers.applied(records) if answers else records:
            kept.add(record.get("fingerprint", ""))
            writer.write(record)
        if not kept:
            raise InputError(f"sources.{source.name}: all its ink is in a test or validation set")
    return kept


def _manifest(sources: Sequence[Path]) -> Manifest:
    # Nothing about the test sets is recorded, so a new one leaves these bytes as they were.
    return {"synthetic": {read_manifest(source)["synthetic"] for source in sources} == {True}}


def _without(held_out: set[str], sources: Sequence[Path]) -> Iterator[Record]:
    for source in sources:
        removed, weight = 0, read_manifest(source).get("weight", 1)
        for record in read_records(source):
            if record["fingerprint"] in held_out:
                removed += 1
            else:
                yield record if weight == 1 else {**record, "weight": weight}
        say(f"{source.name}: removed {removed:,} whose ink is in a test set or a validation set")


def _lot(text: str, seed: int) -> float:
    """A number in [0, 1) that stays the same when other data is added."""
    digest = hashlib.blake2b(f"{seed} {text}".encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
