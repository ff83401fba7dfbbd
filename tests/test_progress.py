"""The time left that long work reports."""

from types import SimpleNamespace

import pytest

from semihmer import progress


@pytest.fixture
def lines(monkeypatch, capsys):
    """The reports on items that take these many seconds each."""

    def run(durations):
        clock = SimpleNamespace(now=0)
        monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
        for seconds in progress.tracked(durations, "work", len(durations)):
            clock.now += seconds
        return capsys.readouterr().err.splitlines()

    return run


def test_steady_work_is_reported_every_ten_seconds(lines):
    assert lines([5] * 4) == ["work: 50%, 0:00:10 left", "work: 100%, 0:00:00 left"]


def test_a_slow_start_counts_in_the_first_report_only(lines):
    assert lines([100] + [10] * 9)[:2] == ["work: 10%, 0:15:00 left", "work: 20%, 0:01:20 left"]


def test_a_pause_is_forgotten(lines):
    assert lines([10] * 9 + [3600] + [10] * 90)[79] == "work: 80%, 0:03:20 left"
