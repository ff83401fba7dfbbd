"""Running a job: in this process, or under torchrun with a process per device."""

import os
import shlex
import subprocess
import sys
import uuid
from pathlib import Path

from semihmer.errors import InputError
from semihmer.files import write_text
from semihmer.progress import say
from semihmer.training.allocator import allocator_environment
from semihmer.training.job import Job


def launch(job: Job) -> None:
    if job.train.devices == 1:
        from semihmer.training.loop import train  # a launcher alone has no need of torch

        train(job)
        return

    job_file = (job.checkpoints / "job.json").resolve()
    write_text(job_file, job.model_dump_json(by_alias=True))
    nodes, per_node = job.runtime.nodes, job.per_node
    options = [f"--nnodes={nodes}", f"--nproc-per-node={per_node}"]
    program = ["-m", "semihmer.training.worker", str(job_file)]
    environment = {
        "OMP_NUM_THREADS": str(max(_cores() // per_node, 1)),
        "SEMIHMER_LAUNCHER": str(os.getpid()),
        **allocator_environment(job.train.precision),
    }
    if nodes == 1:
        # torchrun's TCP store would listen on every interface; files need no listener.
        meeting = _new_meeting_file(job_file.parent)
        options += ["--rdzv-backend=c10d", "--rdzv-conf=store_type=file", "--local-addr=127.0.0.1"]
        options += [f"--rdzv-endpoint={meeting}"]
        environment |= {
            "SEMIHMER_STORE": f"{meeting}-ranks",
            "TORCH_DISABLE_SHARE_RDZV_TCP_STORE": "1",
            "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo",
        }
    else:
        host, _, port = job.runtime.rendezvous.rpartition(":")
        options += [f"--master-addr={host}", f"--master-port={port}"]
        for node in range(1, nodes):
            command = shlex.join(["torchrun", *options, f"--node-rank={node}", *program])
            say(f"{job.name}: on node {node}, in this folder, run: {command}")
        options.append("--node-rank=0")
    torchrun = [sys.executable, "-m", "semihmer.training.torchrun", *options, *program]
    if subprocess.run(torchrun, env=environment | dict(os.environ)).returncode:
        raise InputError(f"{job.name}: a training process failed; its message is above")


def _new_meeting_file(folder: Path) -> Path:
    """The name is never reused, since the ranks of a killed run may still write for a moment."""
    for left_by_a_killed_run in folder.glob("rendezvous-*"):
        left_by_a_killed_run.unlink(missing_ok=True)
    return folder / f"rendezvous-{uuid.uuid4().hex}"


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
