"""Whether the top of the review queue teaches more than as many formulas at random.

The labels that the pool comes with stand in for a person's answers.
"""

import json
from pathlib import Path
from random import Random
from statistics import fmean, stdev
from typing import Annotated

import typer

from benchmarks.runs import adapted_in
from semihmer.data.records import read_records
from semihmer.evaluation.tables import markdown_table
from semihmer.files import write_text
from semihmer.process import reported_errors
from semihmer.reading.loading import load
from semihmer.review.queues import write_queues
from semihmer.settings.review import ReviewSettings
from semihmer.settings.sources import Source
from semihmer.sources.answers import FOLDER, Answers
from semihmer.sources.ingest import ingest


def main(
    pool: Annotated[Path, typer.Argument(help="Labelled formulas that the default has not seen.")],
    scored: Annotated[list[Path], typer.Argument(help="Sets named validation* and test*.")],
    workspace: Annotated[Path, typer.Option(help="Made, or else resumed.")],
    count: int = 200,
    seeds: Annotated[int, typer.Option(min=2)] = 3,
) -> None:
    ingest(Source(role="train", path=str(pool)), workspace / "pool")
    records = {own["fingerprint"]: own for own in read_records(workspace / "pool")}
    if not (queue := workspace / "queues/unlabeled").exists():
        settings = ReviewSettings(unlabeled=len(records))
        write_queues(load(None), [], records.values(), queue.parent, settings)
    ranked = [own["fingerprint"] for own in read_records(queue)]

    runs: dict[str, list[dict[str, float]]] = {"The queue": [], "At random": []}
    for seed in range(seeds):
        drawn = Random(seed).sample(sorted(records), count)
        for rates, chosen in zip(runs.values(), (ranked[:count], drawn), strict=True):
            write_text(workspace / FOLDER / "labels.jsonl", "")
            answers = Answers(workspace / FOLDER)
            for fingerprint in chosen:
                answers.save(records[fingerprint], records[fingerprint]["truth"])
            adapted_in(workspace, scored, {"train.seed": seed, "cross_train.epochs": 0}, "evaluate")
            scores = json.loads((workspace / "results/metrics.json").read_text())
            rates.append({name: own["exprate"] for name, own in scores.items()})

    start = json.loads((workspace / "results/decoders.json").read_text())["start"]
    rows = [["None", *(f"{own['exprate']:.1f}" for own in start.values())]]
    for name, rates in runs.items():
        columns = ([run[each] for run in rates] for each in start)
        rows.append([name, *(f"{fmean(own):.1f} ± {stdev(own):.1f}" for own in columns)])
    print(markdown_table(["Labelled", *start], rows))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
