import os
import platform
import subprocess
import sys

import pytest
import torch

from semihmer.model.hardware import has_native_bfloat16
from semihmer.training.allocator import allocator_environment

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="TBB is not installed here"
)


@pytest.mark.parametrize(
    ("precision", "loads_tbb"),
    [("bfloat16", True), ("float32", False), ("auto", has_native_bfloat16(torch.device("cpu")))],
)
def test_only_bfloat16_ranks_load_tbbs_allocator(precision, loads_tbb):
    environment = {"PATH": os.environ["PATH"], **allocator_environment(precision)}
    done = subprocess.run(["cat", "/proc/self/maps"], env=environment, capture_output=True)
    assert (b"libtbbmalloc_proxy" in done.stdout) == loads_tbb
    assert (done.returncode, done.stderr) == (0, b"")
