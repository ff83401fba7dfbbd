"""Stages: warm-up and cross-training. The argument names which."""

import sys
from pathlib import Path

from pipeline.own_code import own_parts
from pipeline.stage import resumable_stage
from semihmer.settings.model import FROM_SCRATCH
from semihmer.training.job import CrossTrain, Job, WarmUp
from semihmer.training.launch import launch

if __name__ == "__main__":
    with resumable_stage(sys.argv[1]) as (current, checkpoints):
        params = current.params
        start = None if params.start_from == FROM_SCRATCH else Path(params.start_from)
        task: WarmUp | CrossTrain = WarmUp(
            start_from=start, model=params.model, phase=params.warmup
        )
        if current.name == "cross_train":
            task = CrossTrain(
                start_from=Path("models/warmup.safetensors"),
                unlabeled=Path("data/shards/unlabeled/sample"),
                phase=params.cross_train,
            )
        job = Job(
            name=current.name,
            task=task,
            train=params.train,
            augment=params.augment,
            runtime=params.runtime,
            parts=own_parts(params.model),
            labelled=Path("data/shards/labelled"),
            composed=Path("data/shards/composed"),
            origin=start,
            checkpoints=checkpoints,
            model_file=Path(f"models/{current.name}.safetensors"),
            curves_file=Path(f"results/{current.name}_curves.json"),
            live=Path("results/live", current.name),
        )
        launch(job)
