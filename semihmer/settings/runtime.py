"""Settings that change no result."""

from typing import Literal

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt

from semihmer.settings.base import Section


class RuntimeSettings(Section):
    """Speed and placement only: no stage reruns when these change."""

    device: Literal["auto", "cpu", "cuda"] = "auto"
    """cpu, cuda, or auto: GPUs if each of train.devices can have one, and otherwise the CPU."""
    kernels: bool = True
    """Compiled loops that train the compact network faster on a CPU; false is plain PyTorch."""
    processes: NonNegativeInt = 0
    """For reading and rendering ink; 0 is one per core."""
    loader_workers: NonNegativeInt = 0
    """Processes per device that prepare batches; 0 prepares them between steps."""
    checkpoint_seconds: NonNegativeFloat = 120.0
    """Time between the checkpoints from which training resumes."""
    nodes: PositiveInt = 1
    """Machines that share train.devices equally."""
    rendezvous: str = ""
    """With several nodes, the host:port of the one that runs DVC."""
