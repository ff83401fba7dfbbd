"""Stage: the run's HTML report."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.data.records import sets_in
from semihmer.data.shards import ShardSet
from semihmer.evaluation.report.page import Run, write_report
from semihmer.model.file import load_model

if __name__ == "__main__":
    with stage("report") as current:
        run = Run(
            warmed_up=load_model(Path("models/warmup.safetensors")),
            final=load_model(Path("models/calibrated.safetensors")),
            train=ShardSet(Path("data/shards/labelled/train")),
            tests=[ShardSet(folder) for folder in sets_in(Path("data/shards/test"))],
            augment=current.params.augment,
            evaluate=current.params.evaluate,
            results=Path("results"),
            device=current.params.runtime.device,
            composed=ShardSet(Path("data/shards/composed")),
        )
        write_report(run)
        print(f"{(run.results / 'scores.md').read_text()}\nThe report is results/report.html")
