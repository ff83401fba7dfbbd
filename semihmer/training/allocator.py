"""The memory allocator of a rank, which only its environment can choose."""

import os
from importlib import metadata
from pathlib import Path

_TBB_LIBRARIES = ("libtbbmalloc.so.2", "libtbbmalloc_proxy.so.2")


def allocator_environment(precision: str) -> dict[str, str]:
    """oneDNN's cached kernels fragment glibc's heap, until malloc takes a fifth of a step.

    bfloat16 needs many of them, so it gets TBB's allocator. float32 keeps few instead, since TBB's
    hands large blocks back and must fault them in again.
    """
    if not _is_bfloat16(precision):
        return {
            "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
            "ONEDNN_PRIMITIVE_CACHE_CAPACITY": "256",
        }
    return {"LD_PRELOAD": ":".join(libraries)} if (libraries := _tbb_libraries()) else {}


def _is_bfloat16(precision: str) -> bool:
    if precision != "auto":
        return precision == "bfloat16"
    cpu = Path("/proc/cpuinfo")  # a launcher has not loaded torch
    return cpu.exists() and "avx512_bf16" in cpu.read_text()


def _tbb_libraries() -> list[str]:
    try:
        files = metadata.files("tbb") or []
    except metadata.PackageNotFoundError:  # it is installed on x86-64 Linux alone
        return []
    paths = [os.path.normpath(str(file.locate())) for file in files if file.name in _TBB_LIBRARIES]
    # The loader splits its list at spaces and colons.
    is_usable = len(paths) == len(_TBB_LIBRARIES) and not {" ", ":"} & set("".join(paths))
    return paths if is_usable else []
