"""Any models on any labelled data, with no workspace: what `semihmer evaluate` does."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from semihmer.errors import InputError
from semihmer.evaluation.comparison import Gain, paired
from semihmer.evaluation.labelled import LabelledSet, read_set
from semihmer.evaluation.metrics import Scores
from semihmer.evaluation.tables import SCORE_COLUMNS, markdown_table, score_cells
from semihmer.files import printable
from semihmer.progress import say
from semihmer.reading.reader import Reader
from semihmer.settings.sources import Source
from semihmer.sources.discovery import found_or_alone
from semihmer.sources.ingest import ingest


@dataclass(frozen=True)
class Contest:
    """What the models, by name, made of one set."""

    labelled: LabelledSet
    truth: dict[str, list[str]]
    readings: dict[str, dict[str, list[str]]]
    scores: dict[str, Scores]

    def gains(self) -> Iterator[tuple[str, str, Gain]]:
        """Each model, an earlier one, and the gain over that."""
        unread = [False] * len(self.labelled.skipped)
        right = {
            model: [own.get(name) == tokens for name, tokens in self.truth.items()] + unread
            for model, own in self.readings.items()
        }
        for first, second in combinations(right, 2):
            yield second, first, paired(right[first], right[second])


def sets_at(data: Path, scratch: Path) -> dict[str, LabelledSet]:
    """Its validation and test parts or, if it has none, its training data."""
    found = found_or_alone(data)
    chosen = {name: own for name, own in found.items() if own["role"] in ("validation", "test")}
    if not (chosen := chosen or {n: own for n, own in found.items() if own["role"] == "train"}):
        raise InputError(f"{data}: no labels: it needs InkML, or a file such as caption.txt")
    if others := [name for name in found if name not in chosen]:
        say(f"note: {data}: not scored: {', '.join(others)}; name a part itself to score it")
    sets = {}
    for name, source in chosen.items():
        ingest(Source.model_validate(source | {"max_skipped": 1.0}), scratch / name)
        labelled = LabelledSet(scratch / name)
        if source["role"] == "validation":  # as in a run, where only a test set's count as wrong
            labelled.skipped = {}
        is_whole = Path(source["path"]) == data and "include" not in source
        sets[printable(data.resolve().name) if is_whole else name] = labelled
    return sets


def contest(readers: Mapping[str, Reader], labelled: LabelledSet) -> Contest:
    result = Contest(labelled, {}, {}, {})
    for model, reader in readers.items():
        decoder = reader.settings.decoder
        readings = read_set(reader, labelled, [decoder])
        for name in readings.faults.keys() - labelled.skipped.keys():
            say(f"warning: {name} counts as wrong for {model}: {readings.faults[name]}")
        result.truth.update(readings.truth)
        result.readings[model] = readings.tokens(decoder)
        result.scores[model] = readings.scores(decoder)
    return result


def as_json(contests: Mapping[str, Contest]) -> dict[str, Any]:
    return {
        name: {
            "scores": own.scores,
            "gains": [{"model": b, "over": a, **gain._asdict()} for b, a, gain in own.gains()],
        }
        for name, own in contests.items()
    }


def as_tables(contests: Mapping[str, Contest]) -> str:
    scores, gains = [], []
    for name, own in contests.items():
        scores += [[name, model, *score_cells(own.scores[model])] for model in own.scores]
        gains += [[name, model, over, *gain.cells()] for model, over, gain in own.gains()]
    text = markdown_table(["Set", "Model", *SCORE_COLUMNS], scores)
    if gains:
        text += "\n" + markdown_table(["Set", "Model", "Over", "Gain (95% interval)", "p"], gains)
    return text
