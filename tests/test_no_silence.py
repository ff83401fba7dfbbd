"""Every input is read or named, whatever it is called and wherever it lies."""

import io
import json
import os
import subprocess
import sys
import tarfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inks import DRAWN_TOKENS, inkml, write_files, write_tar, zipped
from pictures import FORMS, PAPER, saved
from PIL import Image
from workspaces import semihmer

from semihmer import InputError
from semihmer.latex.captions import parse_captions, read_captions, safe_id
from semihmer.latex.checking import flaws
from semihmer.pictures.decoding import frames, open_picture
from semihmer.rendering.convert import convert
from semihmer.sources.ingest import read_source

PICTURE, LABEL = FORMS["clean"], " ".join(DRAWN_TOKENS)
ODD_NAMES = [os.fsdecode(b"caf\xe9"), "tab\tbed", "two\nlines", "same", "same.png"]


def outcomes(recognizer, path):
    return {
        file.relative_to(path.parent).as_posix(): str(own).rpartition(": ")[2]
        if isinstance(own, InputError)
        else " ".join(own.tokens)
        for file, own in recognizer.read_files(path)
    }


def test_linked_folders_are_followed_once_and_loops_end(recognizer, tmp_path):
    write_files(tmp_path, {"set/a.inkml": inkml(), "elsewhere/b.inkml": inkml()})
    for link, target in {
        "set/more": "elsewhere",
        "set/self": "set",
        "elsewhere/back": "set",
    }.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    assert [own["id"] for own in read_source(tmp_path / "set")] == ["a", "b"]
    assert [*outcomes(recognizer, tmp_path / "set")] == ["set/a.inkml", "set/more/b.inkml"]


@pytest.mark.parametrize("fault", ["Permission denied", "a broken link, or no ordinary file"])
def test_a_subfolder_that_cannot_be_read_is_named(recognizer, tmp_path, monkeypatch, fault):
    def iterdir(path, listed=Path.iterdir):
        if path.name == "shut":  # permissions would not stop root
            raise PermissionError(13, fault)
        return listed(path)

    folder = write_files(tmp_path / "set", {"a.png": PICTURE})
    if fault == "Permission denied":
        (folder / "shut").mkdir()
        monkeypatch.setattr(Path, "iterdir", iterdir)
    else:
        (folder / "shut").symlink_to("gone")
    assert outcomes(recognizer, folder) == {"set/a.png": LABEL, "set/shut": fault}
    with pytest.raises(InputError, match=f"set/shut: {fault}"):
        list(read_source(folder, needs_truth=False))


def test_archives_are_read_with_their_links_and_a_cut_one_gives_what_it_has(recognizer, tmp_path):
    files = {"img/a.png": PICTURE, "notes.txt": b"", "b.mp3": b"ID3"}
    write_files(tmp_path / "in", {"a.zip": zipped(files)})
    write_tar(tmp_path / "in/b.tar.gz", {"a.png": PICTURE}, "w:gz")
    with tarfile.open(whole := write_tar(tmp_path / "in/c.tar", {"a.png": PICTURE}), "a") as tar:
        link = tarfile.TarInfo("twin.png")
        link.type, link.linkname = tarfile.LNKTYPE, "a.png"
        tar.addfile(link)
    (tmp_path / "in/d.tar").write_bytes(whole.read_bytes()[: 512 * (2 + len(PICTURE) // 512)])
    read = outcomes(recognizer, tmp_path / "in")
    assert read.pop("in/a.zip/b.mp3").startswith("not a PNG")
    assert read.pop("in/d.tar") == "it is cut off"
    members = ["a.zip/img/a.png", "b.tar.gz/a.png", "c.tar/a.png", "c.tar/twin.png", "d.tar/a.png"]
    assert read == {f"in/{name}": LABEL for name in members}


@pytest.mark.skipif(sys.platform != "linux", reason="other file systems refuse such names")
def test_odd_names_keep_to_their_rows_and_both_outputs_can_be_scored(tmp_path):
    files = {f"{name}.png": PICTURE for name in ODD_NAMES} | {"junk.png": b"junk"}
    folder = write_files(tmp_path / "in", files)
    ids = ["caf%E9", "tab%09bed", "two%0Alines", "same", "same.png.png", "junk"]
    (tmp_path / "truth.txt").write_text("".join(f"{name}\t{LABEL}\n" for name in ids))
    for options in ([], ["--json"]):
        (tmp_path / "read").write_text(semihmer("predict", *options, folder).stdout)
        scores = semihmer("score", "--json", tmp_path / "read", tmp_path / "truth.txt").stdout
        assert json.loads(scores)["exprate"] == pytest.approx(100 * 5 / 6, abs=0.01)

    convert(write_files(tmp_path / "ink", {f"{n}.inkml": inkml() for n in ODD_NAMES}), tmp_path)
    captions = read_captions(tmp_path / "caption.txt")
    assert captions.keys() == {own.stem for own in tmp_path.glob("img/*")}
    assert len(captions) == len(ODD_NAMES)


@given(st.lists(st.sampled_from([*'a.é#"\\, ;[{', ".png", ".XML", "e\u0301"])).map("".join))
def test_any_id_comes_back_from_a_caption_file(stem):
    assert parse_captions(f"{safe_id(stem)}\tx\n", "") == {safe_id(stem): ["x"]}


@pytest.mark.parametrize(
    ("label", "found"),
    [
        (r"\farc{1}{2}", [r"\farc is unknown"]),
        (r"\frac{1}{2", ["its braces do not match"]),
        (r"\frac{1}+x^", [r"^ lacks an argument"]),
        (r"\sqrt", [r"\sqrt lacks an argument"]),
        (r"\begin{cases}a", [r"its \begin and \end do not match"]),
        (r"$\left\{\begin{array}{l}\dfrac12\le\ln x'\\\P\not\subset\R\end{array}\right.$", []),
    ],
)
def test_a_label_that_had_to_be_repaired_is_told_from_a_loose_one(label, found):
    assert flaws(label) == found


def test_ingest_names_the_file_of_such_a_label(tmp_path, capsys):
    list(
        read_source(write_files(tmp_path, {"a.inkml": inkml(truth=r"\farc12"), "b.inkml": inkml()}))
    )
    assert capsys.readouterr().err.endswith("a.inkml: check its label: \\farc is unknown\n")


def test_heic_has_pages_unless_they_are_two_eyes_views():
    heic, stream = pillow_heif.from_pillow(PAPER.convert("RGB")), io.BytesIO()
    heic.add_from_pillow(PAPER.rotate(180).convert("RGB"))
    heic.save(stream)
    assert len([*frames(stream.getvalue())]) == 2
    (only,) = frames(as_stereo_pair(stream.getvalue()))
    assert np.abs(np.asarray(only.convert("L"), int) - PAPER).mean() < 5


def as_stereo_pair(heic):
    """Puts a group `ster` into the `meta` box, which moves to the end so that no offset changes."""

    def box(kind, body):
        return (8 + len(body)).to_bytes(4) + kind + body

    start = heic.index(b"meta") - 4
    end = start + int.from_bytes(heic[start : start + 4])
    entries = heic[start:end].split(b"infe")[1:]
    images = [
        own[4:6].rjust(4, b"\0")
        for own in entries
        if own[8:12] in (b"hvc1", b"grid") and not own[3]
    ]
    group = box(b"ster", bytes(4) + (999).to_bytes(4) + (2).to_bytes(4) + b"".join(images))
    meta = box(b"meta", heic[start + 8 : end] + box(b"grpl", group))
    return heic[: start + 4] + b"free" + heic[start + 8 :] + meta


def test_a_transparent_page_takes_about_the_memory_of_an_opaque_one(tmp_path):
    ink = np.zeros((4000, 3000), np.uint8)
    ink[100:400, 100:700] = 255 - np.asarray(PAPER.resize((600, 300)))
    pages = {"clear": np.dstack([0 * ink] * 3 + [ink]), "opaque": np.dstack([255 - ink] * 3)}
    program = (
        "import sys, semihmer; print(semihmer.Recognizer.load()(sys.argv[1]).latex);"
        " print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    if sys.platform != "linux":
        pytest.skip("the peak of memory is read from /proc")
    read = {}
    for name, pixels in pages.items():
        (tmp_path / name).write_bytes(saved(Image.fromarray(pixels), "PNG", compress_level=1))
        read[name] = subprocess.check_output(
            [sys.executable, "-c", program, tmp_path / name]
        ).split()
    assert read["clear"][0] == read["opaque"][0]
    assert int(read["clear"][1]) < 1.25 * int(read["opaque"][1])


def test_reading_in_threads_leaves_the_hosts_warnings_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        assert len([*pool.map(open_picture, [PICTURE] * 400)]) == 400
    assert warnings.filters == before
