"""The seeded sample of the unlabeled pool."""

import random
from pathlib import Path

from semihmer.data.records import RecordWriter, read_manifest, read_records, sets_in
from semihmer.progress import say
from semihmer.settings.unlabeled import SampleSettings

_KEPT = ("id", "height", "width", "points", "stroke_lengths", "png", "is_picture")


def sample_unlabeled(pool: Path, labelled: Path, target: Path, settings: SampleSettings) -> None:
    """Labels serve the vocabulary filter here, and go no further."""
    vocabulary = set(read_manifest(labelled / "train")["tokens"])
    seen = {r["fingerprint"] for folder in sets_in(labelled) for r in read_records(folder)}
    eligible, duplicates, foreign = [], 0, 0
    for index, record in enumerate(read_records(pool)):
        if record["fingerprint"] in seen:
            duplicates += 1
        elif not vocabulary.issuperset(record["tokens"]):
            foreign += 1
        else:
            seen.add(record["fingerprint"])
            eligible.append(index)
    random.Random(settings.seed).shuffle(eligible)
    chosen = set(eligible[: settings.count])

    manifest = read_manifest(pool)
    with RecordWriter(target, {key: manifest[key] for key in ("synthetic", "render")}) as writer:
        for index, record in enumerate(read_records(pool)):
            if index in chosen:
                writer.write({key: record[key] for key in _KEPT if key in record})
    say(
        f"unlabeled: sampled {len(chosen):,} of {len(eligible):,}, after leaving out"
        f" {duplicates:,} duplicates and {foreign:,} outside the vocabulary"
    )
    if len(chosen) < settings.count:
        say(f"warning: sample_unlabeled.count is {settings.count:,}, more than the pool holds")
