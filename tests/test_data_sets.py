"""Other people's data sets, found by `--data` and ingested."""

import io
import json
import tarfile

import pyarrow
import pytest
from inks import handwritten, write_files, write_tar
from pictures import FORMS
from PIL import Image
from pyarrow.parquet import write_table

from semihmer.data.records import read_records
from semihmer.errors import InputError
from semihmer.settings.sources import Source
from semihmer.sources.discovery import sources_at
from semihmer.sources.ingest import ingest, read_source

IMAGE = FORMS["clean"]
IMAGES = {"train": ("train", {"a": "x^2"}), "test": ("test", {"b": "y"})}
LAYOUTS = {
    "HME100K": {
        "train/train_images/a.png": IMAGE,
        "train/train_labels.txt": b"a.png\tx^2",
        "test/test_images/b.png": IMAGE,
        "test/test_labels.txt": b"b.png\ty",
        "subset/easy.json": b"[]",
    },
    "labels beside their folders": {
        "train/a.png": IMAGE,
        "train_labels.txt": b"a\tx^2",
        "test/b.png": IMAGE,
        "test_labels.txt": b"test\\b.png\ty",
    },
    "Hugging Face": {
        "train/a.png": IMAGE,
        "train/metadata.jsonl": json.dumps({"file_name": "a.png", "text": "x^2"}).encode(),
        "test/b.png": IMAGE,
        "test/metadata.csv": b"file_name,text\nb.png,y",
    },
    "Hugging Face, with one table": {
        "train/a.png": IMAGE,
        "test/b.png": IMAGE,
        "metadata.csv": b"file_name,latex\ntrain/a.png,x^2\ntest/b.png,y",
    },
}


def laid_out(tmp_path, files, is_archive):
    files = {f"set-2024/{name}": content for name, content in files.items()}
    return (
        write_tar(tmp_path / "set.tgz", files, "w:gz")
        if is_archive
        else write_files(tmp_path / "set", files)
    )


def ingested(tmp_path, data):
    found = {}
    for name, values in sources_at([data]).items():
        ingest(Source(**values, max_skipped=0), tmp_path / "out" / name, 1)
        found[name] = (
            values["role"],
            {r["id"]: r["truth"] for r in read_records(tmp_path / "out" / name)},
        )
    return found


@pytest.mark.parametrize("is_archive", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_image_sets_are_found_with_their_labels(tmp_path, layout, is_archive):
    assert ingested(tmp_path, laid_out(tmp_path, LAYOUTS[layout], is_archive)) == IMAGES


@pytest.mark.parametrize("is_archive", [False, True])
def test_unlabeled_parts_of_whole_pages_are_told_from_those_of_formulas(tmp_path, is_archive):
    Image.new("L", (800, 1100), 255).save(page := io.BytesIO(), "PNG")
    files = {
        "unlabeled_crops/a.png": IMAGE,
        "unlabeled_ink/a.inkml": handwritten(0),
        "unlabeled_notes/a.png": b"damaged",
        "unlabeled_notes/b.png": page.getvalue(),
    }
    found = sources_at([laid_out(tmp_path, files, is_archive)], adapting=True)
    assert {name: source["role"] for name, source in found.items()} == {
        "unlabeled_crops": "unlabeled",
        "unlabeled_ink": "unlabeled",
        "unlabeled_notes": "pages",
    }


@pytest.mark.parametrize("is_archive", [False, True])
def test_all_of_mathwriting_gets_a_role_or_a_mention(tmp_path, is_archive, capsys):
    roles = {"train": "train", "valid": "validation", "test": "test"}
    roles |= {"synthetic": "train", "symbols": "symbols"}
    files = {f"{part}/{part}0.inkml": handwritten(0) for part in roles} | {"readme.md": b""}
    found = ingested(tmp_path, laid_out(tmp_path, files, is_archive))
    assert {name: (role, list(ids)) for name, (role, ids) in found.items()} == {
        part: (role, [f"{part}0"]) for part, role in roles.items()
    }
    assert "no role for readme.md" in capsys.readouterr().err


def test_hugging_faces_parquet_files_are_found_by_their_splits(tmp_path):
    def write(name, **columns):
        (path := tmp_path / "set" / name).parent.mkdir(parents=True, exist_ok=True)
        pictures = [{"bytes": IMAGE, "path": None}] * len(next(iter(columns.values())))
        write_table(pyarrow.table({"image": pictures, **columns}), path)
        return path

    write("data/train-00000-of-00002-ab.parquet", latex=["x^2"], sample_id=["a"])
    write("data/train-00001-of-00002-cd.parquet", latex=["z"], sample_id=["c"])
    write("default/test/0000.parquet", label=["y", "w"])
    assert ingested(tmp_path, tmp_path / "set") == {
        "train": ("train", {"a": "x^2", "c": "z"}),
        "test": ("test", {"0000_0": "y", "0000_1": "w"}),
    }
    with pytest.raises(InputError, match="it has image, answer"):
        list(read_source(path := write("other.parquet", answer=["x"])))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match=r"other\.parquet: the parquet file cannot be read"):
        list(read_source(path))


def test_an_unknown_archive_is_not_taken_for_crohmes(tmp_path):
    with pytest.raises(InputError, match="neither the official"):
        sources_at([write_tar(tmp_path / "holiday.tar", {"photos/a.png": IMAGE})])


def test_an_image_archive_is_opened_once_and_other_files_are_named(tmp_path, monkeypatch, capsys):
    files = {"a.png": IMAGE, "a.xml": b"<annotation/>", "b.psd": b"", "caption.txt": b"a\tx"}
    tar, passes, listing = write_tar(tmp_path / "a.tar", files), [], tarfile.TarFile.__iter__
    monkeypatch.setattr(tarfile.TarFile, "__iter__", lambda own: passes.append(own) or listing(own))
    assert [record["truth"] for record in read_source(tar)] == ["x"]
    assert len(passes) == 1
    assert "did not read a.xml, b.psd" in capsys.readouterr().err
