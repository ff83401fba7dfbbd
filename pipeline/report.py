"""Stage: the run's HTML report."""

from pathlib import Path

from pipeline.own_code import own_parts
from pipeline.stage import stage
from semihmer.data.records import sets_in
from semihmer.data.shards import ShardSet
from semihmer.evaluation.labelled import LabelledSet
from semihmer.model.parts import import_part
from semihmer.reading.pytorch.model import load_model
from semihmer.report.page import Run, write_report

if __name__ == "__main__":
    with stage("report") as current:
        parts = [import_part(name) for name in own_parts(current.params.model)]
        validation = [own for own in sets_in(Path("data/split/labelled")) if own.name != "train"]
        run = Run(
            warmed_up=load_model(Path("models/warmup.safetensors"), parts),
            final=load_model(Path("models/calibrated.safetensors"), parts),
            train=ShardSet(Path("data/shards/labelled/train")),
            tests=[
                LabelledSet(folder) for folder in sets_in(Path("data/split/test")) or validation
            ],
            augment=current.params.augment,
            results=Path("results"),
            device=current.params.runtime.device,
            processes=current.params.runtime.processes,
            composed=ShardSet(Path("data/shards/composed")),
        )
        write_report(run)
        print(f"{(run.results / 'scores.md').read_text()}\nThe report is results/report.html")
