from benchmarks.releases import ROOT, call_in_turns
from semihmer.errors import InputError

WORKER = f"""
import sys
sys.path.append({str(ROOT)!r})
from benchmarks.releases import give_way

def work(name, steps):
    for _ in range(steps):
        with open("log", "a") as log:
            log.write(name)
        give_way()
    return 6 // steps
"""


def test_calls_take_turns_and_one_that_fails_leaves_the_others_their_results(tmp_path):
    (tmp_path / "worker.py").write_text(WORKER)
    calls = [(tmp_path, "a", 3), (tmp_path, "x", 0), (tmp_path, "b", 2)]
    first, failed, last = call_in_turns("worker", "work", calls)
    assert (first, last, type(failed)) == (2, 3, InputError)
    assert (tmp_path / "log").read_text() == "ababa"
