"""Gathers a run's results into the report."""

import json
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from semihmer.augment.remix import Donors
from semihmer.augment.views import Augmenter
from semihmer.data.records import read_records
from semihmer.data.shards import ShardSet
from semihmer.evaluation.labelled import LabelledSet, picture_url, read_set
from semihmer.files import write_text
from semihmer.ink.drawing import data_url
from semihmer.latex.captions import read_captions
from semihmer.reading.pytorch.model import Model
from semihmer.reading.reader import Reader
from semihmer.report.errors import Outcome, accuracy_by_length, confusions
from semihmer.report.figures import Curve, attention_and_counting, chart
from semihmer.report.templates import filled
from semihmer.settings.training import AugmentSettings

# Chen and Shen, "SemiHMER", arXiv 2502.07172, Table 1: ExpRate on CROHME 2014, 2016 and 2019.
_PUBLISHED = {
    "CAN, as the paper's baseline": (55.48, 53.36, 53.38),
    "The baseline with augmentation": (58.32, 57.28, 57.63),
    "SemiHMER": (60.95, 58.23, 58.63),
    "CAN-ABM with augmentation": (65.89, 63.12, 64.47),
}
_CROHME = {"2014": 986, "2016": 1147, "2019": 1199}  # the sizes of those test sets
_GALLERY = 24
_COMPOSED = 18


@dataclass(frozen=True)
class Run:
    warmed_up: Model
    final: Model
    train: ShardSet
    tests: Sequence[LabelledSet]  # or the validation sets, in a run without any
    augment: AugmentSettings
    results: Path
    composed: ShardSet | None = None
    device: str = "auto"
    processes: int = 0


def write_report(run: Run) -> None:
    decoders = json.loads((run.results / "decoders.json").read_text())
    headline = decoders["headline"]
    outcomes = [o for test in run.tests for o in _outcomes(run.results, test.name, headline)]
    warm, cross = (
        json.loads((run.results / f"{s}_curves.json").read_text())
        for s in ("warmup", "cross_train")
    )
    is_crohme = any(
        year in t.name and t.count == n for t in run.tests for year, n in _CROHME.items()
    )
    page = filled(
        "template.html",
        title="SemiHMER run report",
        sets=[test.name for test in run.tests],
        start=decoders["start"],
        verdict=decoders["verdict"],
        synthetic=run.final.synthetic or any(test.synthetic for test in run.tests),
        headline=headline,
        scores=decoders["scores"],
        published=_PUBLISHED if is_crohme else {},
        warm_up=_warm_up_scores(run) if cross else {},
        charts=_charts(warm, cross),
        by_length=accuracy_by_length(outcomes),
        confusions=confusions(outcomes, 15),
        gallery=_gallery(run, outcomes),
        composed=_composed(run.composed) if run.composed else [],
        **_examples(run),
    )
    write_text(run.results / "report.html", page)


def _outcomes(results: Path, name: str, decoder: str) -> list[Outcome]:
    truth, read = (
        read_captions(results / "predictions" / name / f"{f}.txt") for f in ("truth", decoder)
    )
    return [
        Outcome(name, formula, tokens, read.get(formula, [])) for formula, tokens in truth.items()
    ]


def _warm_up_scores(run: Run) -> dict[str, float]:
    reader = Reader(replace(run.final, network=run.warmed_up.network), run.device)
    decoder = run.final.reading.decoder
    return {
        own.name: read_set(reader, own, [decoder], run.processes).scores(decoder)["exprate"]
        for own in run.tests
    }


def _charts(warm: Curve, cross: Curve) -> dict[str, str | None]:
    cross = [{**row, "epoch": row["epoch"] + len(warm)} for row in cross]
    both = {"Validation ExpRate, greedy (%)": "validation_exprate", "Supervised loss": "supervised"}
    lines = {
        title: {"warm-up": (warm, key), "cross-training": (cross, key)}
        for title, key in both.items()
    }
    lines["Pseudo-labels of unlabeled images"] = {
        "tokens on which the pupil agrees": (cross, "pseudo_agreement"),
        "share kept": (cross, "pseudo_kept"),
    }
    return {title: chart(title, own) for title, own in lines.items()}


def _gallery(run: Run, outcomes: Sequence[Outcome]) -> list[tuple[Outcome, str]]:
    wrong = [outcome for outcome in outcomes if not outcome.right]
    chosen = {
        (o.test_set, o.id): o for o in random.Random(0).sample(wrong, min(_GALLERY, len(wrong)))
    }
    return [
        (chosen[test.name, record["id"]], picture_url(record))
        for test in run.tests
        for record in read_records(test.folder)
        if (test.name, record["id"]) in chosen
    ]


def _composed(shards: ShardSet) -> list[tuple[list[str], str]]:
    return [(own.tokens, data_url(255 - own.image)) for own in islice(shards, _COMPOSED)]


def _examples(run: Run) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    pool = [run.train[index] for index in rng.permutation(len(run.train))[:300]]
    typical = sorted(pool, key=lambda sample: abs(len(sample.tokens) - 14))[:4]
    augmenter, views = Augmenter(run.augment, run.train.render, Donors(pool)), []
    for sample in typical:
        remixed, size = augmenter.remixed(sample, rng), sample.image.shape
        drawn = [augmenter.view(remixed, size, strong, rng).image for strong in (False, True, True)]
        views.append([data_url(255 - image) for image in (sample.image, *drawn)])
    attention, counting = attention_and_counting(run.final.network, typical[0])
    return {"views": views, "attention": attention, "counting": counting}
