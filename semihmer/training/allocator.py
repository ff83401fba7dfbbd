"""The memory allocator of a rank, which only its environment can choose."""

import os
from importlib import metadata
from pathlib import Path

_TBB_LIBRARIES = ("libtbbmalloc.so.2", "libtbbmalloc_proxy.so.2")


def allocator_environment(precision: str) -> dict[str, str]:
    """glibc's with huge pages, since TBB's hands memory back and must fault it in again.

    In bfloat16, though, oneDNN's cached kernels fragment glibc's heap, until malloc takes a fifth
    of a step.
    """
    if (libraries := _tbb_libraries()) and _is_bfloat16(precision):
        return {"LD_PRELOAD": ":".join(libraries)}
    return {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


def _is_bfloat16(precision: str) -> bool:
    if precision != "auto":
        return precision == "bfloat16"
    return "avx512_bf16" in Path("/proc/cpuinfo").read_text()  # a launcher has not loaded torch


def _tbb_libraries() -> list[str]:
    try:
        files = metadata.files("tbb") or []
    except metadata.PackageNotFoundError:  # it is installed on x86-64 Linux alone
        return []
    paths = [os.path.normpath(str(file.locate())) for file in files if file.name in _TBB_LIBRARIES]
    # The loader splits its list at spaces and colons.
    is_usable = len(paths) == len(_TBB_LIBRARIES) and not {" ", ":"} & set("".join(paths))
    return paths if is_usable else []
