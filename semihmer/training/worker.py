"""One rank of a job, as torchrun starts it."""

import os
import sys
from pathlib import Path

import torch
from torch import distributed

from semihmer.model.hardware import best_device
from semihmer.process import exit_with, reported_errors
from semihmer.training.job import Job
from semihmer.training.loop import train


def main(job_file: Path) -> None:
    # torchrun gives each rank a session of its own, which no signal to the stage's group reaches.
    exit_with(int(os.environ.get("SEMIHMER_LAUNCHER", os.getppid())))
    job = Job.model_validate_json(job_file.read_text())
    rank, local_rank = int(os.environ["RANK"]), int(os.environ["LOCAL_RANK"])
    device = best_device(local_rank, job.runtime.device, job.per_node)
    if device.type == "cuda":
        torch.cuda.set_device(device)
    store = os.environ.get("SEMIHMER_STORE")
    distributed.init_process_group(
        "nccl" if device.type == "cuda" else "gloo",
        store=distributed.FileStore(store, job.train.devices) if store else None,
        rank=rank,
        world_size=job.train.devices,
    )
    train(job, rank, local_rank)
    distributed.destroy_process_group()


if __name__ == "__main__":
    with reported_errors():
        main(Path(sys.argv[1]))
