"""Choosing the device, and getting the most from it."""

import ctypes
import os
import platform

import cv2
import torch

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def best_device(index: int = 0) -> torch.device:
    return torch.device("cuda", index) if torch.cuda.is_available() else torch.device("cpu")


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
    if platform.libc_ver()[0] == "glibc":
        # glibc hands large blocks back at once, so every step would fault its pages in anew.
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
