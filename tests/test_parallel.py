"""Work that several processes share."""

import os
import subprocess
import sys

# In a fresh process, as a stage is: this one has loaded PyTorch already.
TWO_SLOW_ITEMS = """
from multiprocessing import Manager
from semihmer.parallel import parallel_map

def threads(meeting):
    meeting.wait(60)
    import torch
    return torch.get_num_threads()

if __name__ == "__main__":
    print(*parallel_map(threads, [Manager().Barrier(2)] * 2, processes=2, slow=True))
"""


def test_even_two_slow_items_run_at_once_with_a_thread_each(tmp_path):
    (script := tmp_path / "work.py").write_text(TWO_SLOW_ITEMS)
    environment = {**os.environ, "OMP_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, script], env=environment).split() == [b"1"] * 2
