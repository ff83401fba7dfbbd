"""The report of `semihmer evaluate`."""

from collections.abc import Mapping
from pathlib import Path
from random import Random

from semihmer.data.records import read_records
from semihmer.evaluation.contest import Contest
from semihmer.evaluation.labelled import picture_url
from semihmer.files import write_text
from semihmer.report.templates import filled

_GALLERY = 200  # for each set


def write_contest_report(contests: Mapping[str, Contest], path: Path) -> None:
    errors = {name: _errors(own) for name, own in contests.items()}
    page = filled("contest.html", title="SemiHMER evaluation", contests=contests, errors=errors)
    write_text(path, page)


def _errors(contest: Contest) -> tuple[int, dict[str, str]]:
    """How many samples any model misread, and the pictures of some of them by id."""
    wrong = [
        name
        for name, tokens in contest.truth.items()
        if any(own.get(name) != tokens for own in contest.readings.values())
    ]
    shown = set(Random(0).sample(wrong, min(len(wrong), _GALLERY)))
    records = read_records(contest.labelled.folder)
    return len(wrong), {own["id"]: picture_url(own) for own in records if own["id"] in shown}
