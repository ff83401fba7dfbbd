"""Choosing the device, and getting the most from it."""

import os
import re

import cv2
import torch

from semihmer.errors import InputError
from semihmer.process import keep_freed_memory
from semihmer.progress import say


def best_device(index: int = 0, wanted: str = "auto", count: int = 1) -> torch.device:
    """`auto` is GPU `index` if `count` GPUs can be used, and otherwise the CPU."""
    if not re.fullmatch(r"auto|cpu|cuda(:\d+)?", wanted):
        raise InputError(f"device: {wanted!r} is none of auto, cpu, cuda and cuda:N")
    if wanted == "cpu" or (wanted == "auto" and not torch.cuda.is_available()):
        return torch.device("cpu")
    index = int(wanted.partition(":")[2] or index)
    if not (obstacle := _obstacle(index, count)):
        return torch.device("cuda", index)
    if wanted != "auto":
        raise InputError(f"device {wanted}: {obstacle}")
    say(f"warning: using the CPU, since {obstacle}")
    return torch.device("cpu")


def _obstacle(index: int, count: int) -> str:
    gpus = torch.cuda.device_count() if torch.cuda.is_available() else 0
    if gpus < (needed := max(count, index + 1)):
        hint = "; lower train.devices to use them" if gpus and count > gpus else ""
        return f"this needs {needed} GPU{'s' * (needed > 1)} and PyTorch finds {gpus}{hint}"
    # All ranks must decide alike, so each looks at all their GPUs.
    for number in range(count) if count > 1 else [index]:
        if not _has_kernels(capability := torch.cuda.get_device_capability(number)):
            build = "CUDA 12.6 (cu126)" if capability < (7, 5) else "a newer CUDA"
            return (
                f"this PyTorch has no kernels for the {torch.cuda.get_device_name(number)}"
                f" (compute capability {capability[0]}.{capability[1]}); install its build for"
                f" {build} from https://pytorch.org/get-started/locally/"
            )
    return ""


def _has_kernels(capability: tuple[int, int]) -> bool:
    """A binary runs on later GPUs of its major version, and PTX on all later ones."""
    matches = (
        re.fullmatch(r"(sm|compute)_(\d+)(\d)[af]?", arch) for arch in torch.cuda.get_arch_list()
    )
    built = [(match[1], int(match[2]), int(match[3])) for match in matches if match]
    return not built or any(  # ROCm names its GPUs otherwise
        (major, minor) <= capability and (kind == "compute" or major == capability[0])
        for kind, major, minor in built
    )


def has_native_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


def tune_process() -> None:
    """For a process that does little but run the network."""
    cv2.setNumThreads(0)  # its pool would only contend with PyTorch's
    # oneDNN compiles each convolution anew for each shape of batch, and forgets all but 1,024.
    os.environ.setdefault("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "16384")
    torch.set_flush_denormal(True)  # sharp attention is full of them, and they are slow
    keep_freed_memory()


def tune_fork() -> None:
    """For one of several processes that share the cores."""
    torch.set_num_threads(1)
    tune_process()
