"""A queue of unlabeled formulas before anything is trained, ranked by the starting model."""

import tempfile
from collections import defaultdict
from pathlib import Path

from semihmer.data.records import read_records
from semihmer.errors import InputError
from semihmer.layout.cutting import formulas_on
from semihmer.model.parts import import_part
from semihmer.reading.loading import load
from semihmer.review.queues import write_queues
from semihmer.settings.model import FROM_SCRATCH
from semihmer.settings.params import Params
from semihmer.sources.ingest import ingest

_UNLABELED = ("unlabeled", "pages")


def write_first_queue(params: Params, target: Path) -> None:
    if not (params.review.labels or params.review.unlabeled):
        raise InputError("params.yaml: set review.labels or review.unlabeled, and run `dvc repro`")
    has_pool = any(source.role in _UNLABELED for source in params.sources.values())
    if params.start_from == FROM_SCRATCH or not (has_pool and params.review.unlabeled):
        raise InputError(f"{target}: there are no queues yet; run `dvc repro`")
    model = load(Path(params.start_from), parts=[*map(import_part, params.model.own_parts)])
    with tempfile.TemporaryDirectory() as scratch:
        folders = defaultdict[bool, list[Path]](list)  # by whether they are unlabeled
        for name, source in params.sources.items():
            if source.role in (*_UNLABELED, "train", "validation", "test"):
                ingest(source, Path(scratch, name), params.runtime.processes, cut=formulas_on)
                folders[source.role in _UNLABELED].append(Path(scratch, name))
        known = {own["fingerprint"] for folder in folders[False] for own in read_records(folder)}
        records = (own for folder in folders[True] for own in read_records(folder))
        pool = (own for own in records if own["fingerprint"] not in known)
        runtime = params.runtime
        write_queues(model, [], pool, target, params.review, runtime.device, runtime.processes)
