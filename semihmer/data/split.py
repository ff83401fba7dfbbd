"""Ingested sources to the training, validation, unlabeled and test sets."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from semihmer.data.records import Manifest, Record, RecordWriter, read_manifest, read_records
from semihmer.errors import InputError
from semihmer.latex.normalise import normalise
from semihmer.progress import say
from semihmer.settings.sources import SplitSettings


def split(sources: Sequence[Path], target: Path, settings: SplitSettings) -> None:
    """Writes labelled/{train,validation}, pool/pool and test/NAME under `target`."""
    train, pool, tests = (
        [source for source in sorted(sources) if read_manifest(source)["role"] == role]
        for role in ("train", "unlabeled", "test")
    )
    test_ink: set[str] = set()
    for source in tests:
        with RecordWriter(target / "test" / source.name, read_manifest(source)) as writer:
            for record in read_records(source):
                test_ink.add(record["fingerprint"])
                writer.write(record)

    with (
        RecordWriter(target / "labelled/train", _manifest(train)) as training,
        RecordWriter(target / "labelled/validation", _manifest(train)) as validation,
        RecordWriter(target / "pool/pool", _manifest(pool)) as unlabeled,
    ):
        for record in _without(test_ink, pool):
            unlabeled.write(record)
        for record in _without(test_ink, train):
            formula = " ".join(normalise(record["truth"]))
            if _lot(formula, settings.seed) < settings.validation_share:
                validation.write(record)
            elif _lot(record["fingerprint"], settings.seed) < settings.label_share:
                training.write(record)
            else:
                unlabeled.write(record)
        for writer in (training, validation):
            if not writer.manifest["count"]:
                raise InputError(
                    f"the {writer.folder.name} set would be empty: add training data,"
                    " or change split.validation_share or split.label_share"
                )
    sizes = (f"{w.manifest['count']:,} {w.folder.name}" for w in (training, validation, unlabeled))
    say(f"split: {', '.join(sizes)}")


def _manifest(sources: Sequence[Path]) -> Manifest:
    # Nothing about the test sets is recorded, so a new one leaves these bytes as they were.
    return {"synthetic": any(read_manifest(source)["synthetic"] for source in sources)}


def _without(test_ink: set[str], sources: Sequence[Path]) -> Iterator[Record]:
    for source in sources:
        removed = 0
        for record in read_records(source):
            if record["fingerprint"] in test_ink:
                removed += 1
            else:
                yield record
        say(f"{source.name}: removed {removed:,} whose ink is in a test set")


def _lot(text: str, seed: int) -> float:
    """A number in [0, 1) that stays the same when other data is added."""
    digest = hashlib.blake2b(f"{seed} {text}".encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
