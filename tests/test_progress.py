"""The time left that long work reports."""

from itertools import count
from types import SimpleNamespace

import pyarrow
import pytest
from inks import inkml, write_files, write_tar, zipped
from pictures import FORMS, scans
from pyarrow.parquet import write_table

from semihmer import progress
from semihmer.sources.archives import source_files
from semihmer.sources.ingest import read_source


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


@pytest.fixture
def shares(monkeypatch, capsys):
    """The shares done that reading a source reports, if every file is slow."""

    def run(source, **options):
        clock = count(step=10)
        monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
        list(read_source(source, processes=1, **options))
        lines = capsys.readouterr().err.splitlines()
        return [line.split(": ")[1].split(",")[0] for line in lines if line.endswith(" left")]

    return run


def test_pages_count_by_the_file_however_many_formulas_they_give(tmp_path, shares):
    write_files(tmp_path, {f"{name}.png": FORMS["clean"] for name in "ab"})
    assert shares(tmp_path, needs_truth=False, cut=lambda page: [page] * 3) == ["50%", "100%"]


def test_a_caption_without_its_picture_counts_too(tmp_path, shares):
    files = scans(range(4))
    del files["img/2.png"]
    assert shares(write_files(tmp_path, files)) == ["25%", "50%", "75%", "100%"]


def test_the_rows_of_all_parquet_files_count_together(tmp_path, shares):
    for rows in (1, 3):
        table = pyarrow.table({"image": [FORMS["clean"]] * rows, "latex": ["x"] * rows})
        write_table(table, tmp_path / f"{rows}.parquet")
    assert shares(tmp_path) == ["25%", "50%", "75%", "100%"]


@pytest.mark.parametrize("form", ["folder", "zip", "tar"])
def test_streamed_ink_has_a_time_left(tmp_path, shares, form):
    inks = {f"{number:03}.inkml": inkml() for number in range(200)}
    files = {"before.bin": bytes(500_000)} | {f"part/{name}": ink for name, ink in inks.items()}
    source = tmp_path / f"ink.{form}"
    if form == "zip":
        source.write_bytes(zipped(files))
    else:
        (write_tar if form == "tar" else write_files)(source, files)
    reported = [int(share[:-1]) for share in shares(source, include=["part/*"])]
    assert reported == pytest.approx([done / 2 for done in range(1, 201)], abs=6)


def test_archives_that_a_folder_includes_count_together(tmp_path, shares):
    for name, numbers in {"a.zip": range(50), "b.zip": range(50, 200)}.items():
        (tmp_path / name).write_bytes(zipped({f"{number:03}.inkml": inkml() for number in numbers}))
    reported = [int(share[:-1]) for share in shares(tmp_path, include=["a.zip", "b.zip"])]
    assert reported[1:] == pytest.approx([done / 2 for done in range(2, 201)], abs=2)


def test_loose_files_count_together_with_an_included_archive(tmp_path, shares):
    write_files(tmp_path, {f"{number:03}.inkml": inkml() for number in range(50)})
    packed = {f"{number:03}.inkml": inkml() for number in range(50, 200)}
    (tmp_path / "more.zip").write_bytes(zipped(packed))
    reported = [int(share[:-1]) for share in shares(tmp_path, include=["*.inkml", "more.zip"])]
    # A file takes a little more room in the zip than outside, so the estimate is rough.
    assert reported[1:] == pytest.approx([done / 2 for done in range(2, 201)], abs=10)


def test_a_folder_is_not_listed_ahead_unless_a_share_is_asked_for(tmp_path):
    write_files(tmp_path, {"a.inkml": inkml(), "later/b.txt": b""})
    passed = []
    name, _ = next(source_files(tmp_path, (".inkml",), on_other=passed.append))
    assert (name, passed) == ("a.inkml", [])
