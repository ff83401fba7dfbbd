import hashlib
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from inks import handwritten, inkml, write_files, write_tar

from semihmer.data.records import read_manifest, read_records
from semihmer.errors import InputError
from semihmer.ink.synthetic.corpus import generate
from semihmer.latex.normalise import normalise
from semihmer.presets import preset
from semihmer.rendering.images import render_set
from semihmer.rendering.unlabeled import sample_unlabeled
from semihmer.settings.render import RenderSettings
from semihmer.settings.sources import GenerateSettings, Source, SplitSettings
from semihmer.settings.unlabeled import SampleSettings
from semihmer.sources.ingest import ingest, read_source
from semihmer.sources.split import split

FILES = {"a/x.inkml": handwritten(0), "b/x.inkml": handwritten(1), "b/y.v2.InkML": handwritten(2)}


def write_zip(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def ids(folder):
    return [record["id"] for record in read_records(folder)]


def split_sources(folder, settings, **sources):
    for name, files in sources.items():
        path = write_files(folder / "ink" / name, files)
        ingest(Source(role=name, path=str(path)), folder / name, 1)
    split([folder / name for name in sources], folder / "split", settings)
    return folder / "split"


@pytest.fixture
def server(tmp_path):
    (tmp_path / "served").mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with HTTPServer(("127.0.0.1", 0), handler) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}"
        http.shutdown()


def test_folders_and_archives_give_the_same_records(tmp_path):
    files = {**FILES, "__MACOSX/._x.inkml": b"junk", "notes.txt": b"junk"}
    folder = list(read_source(write_files(tmp_path / "in #1", files)))
    assert [record["id"] for record in folder] == ["x", "b__x", "y.v2"]
    assert list(read_source(write_tar(tmp_path / "in.tgz", files, "w:gz"))) == folder
    assert list(read_source(write_zip(tmp_path / "in.zip", files))) == folder


def test_processes_do_not_change_the_records(tmp_path):
    tar = write_tar(tmp_path / "in.tar", {f"{i}.inkml": inkml(f"0 0, {i} 9") for i in range(700)})
    assert list(read_source(tar, processes=2)) == list(read_source(tar, processes=1))


@pytest.mark.parametrize("write", [write_tar, write_zip])
def test_a_member_outside_the_archive_is_refused(tmp_path, write):
    with pytest.raises(InputError, match=r"'\.\./x' points outside"):
        list(read_source(write(tmp_path / "in", {"../x": inkml()})))


def test_a_tar_cut_between_members_is_refused(tmp_path):
    tar = write_tar(tmp_path / "in.tar", {"a.inkml": inkml(), "b.inkml": inkml()})
    tar.write_bytes(tar.read_bytes()[:1024])
    with pytest.raises(InputError, match="cut off"):
        list(read_source(tar))


def test_bad_files_are_named_and_counted_until_they_are_too_many(tmp_path, capsys):
    folder = write_files(tmp_path / "in", {**FILES, "bad.inkml": b""})
    with pytest.raises(InputError, match="1 of 4 files are unusable"):
        ingest(Source(role="train", path=str(folder)), tmp_path / "out")
    assert not (tmp_path / "out").exists()
    ingest(Source(role="train", path=str(folder), max_skipped=0.3), tmp_path / "out")
    assert read_manifest(tmp_path / "out")["skipped"] == {"bad": "the file is empty"}
    assert "skipped bad.inkml: the file is empty" in capsys.readouterr().err


def test_a_failed_ingest_keeps_the_earlier_set(tmp_path):
    source, out = Source(role="train", path=str(tmp_path / "in")), tmp_path / "out"
    write_files(tmp_path / "in", FILES)
    ingest(source, out)
    before = {path: path.read_bytes() for path in out.rglob("*.json*")}
    write_files(tmp_path / "in", {"bad.inkml": b""})
    with pytest.raises(InputError, match="unusable"):
        ingest(source, out)
    assert {path: path.read_bytes() for path in out.rglob("*.json*")} == before
    assert len([*read_records(out)]) == len(FILES)


def test_validation_shares_no_formula_with_training(tmp_path):
    # Each formula is written twice, and spelt in two ways.
    files = {
        f"{i}_{copy}.inkml": inkml(f"0 0, {i} {copy}, 70 90", truth=spelling.format(i))
        for i in range(60)
        for copy, spelling in enumerate(["{}^2", "${}^{{2}}$"])
    }
    settings = SplitSettings(validation_share=0.3)
    sets = split_sources(tmp_path, settings, train=files, test=FILES) / "labelled"
    train, held = ({i.split("_")[0] for i in ids(sets / name)} for name in ("train", "validation"))
    assert not train & held
    assert len(train | held) == 60
    assert 8 < len(held) < 30


def test_a_validation_source_replaces_the_split_and_its_ink_leaves_the_other_sets(tmp_path):
    files = {f"{i}.inkml": handwritten(i + 10) for i in range(30)}
    held = {"copy.inkml": files["3.inkml"], "own.inkml": handwritten(99), "t.inkml": handwritten(0)}
    sets = split_sources(
        tmp_path, SplitSettings(), train=files, test=FILES, validation=held, unlabeled=held
    )
    assert ids(sets / "labelled/validation") == ["copy", "own"]
    assert set(ids(sets / "labelled/train")) == {str(i) for i in range(30)} - {"3"}
    assert ids(sets / "pool/pool") == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_formula_list_gives_canonical_formulas_and_names_bad_lines(tmp_path, encoding, capsys):
    (tmp_path / "list").write_bytes("$x²$\r\n\r\n\\quad\r\n\\frac12".encode(encoding))
    ingest(Source(role="formulas", path=str(tmp_path / "list"), max_skipped=0.5), tmp_path / "out")
    found = [record["truth"] for record in read_records(tmp_path / "out")]
    assert found == ["x ^ { 2 }", r"\frac { 1 } { 2 }"]
    assert "skipped list, line 3: no formula" in capsys.readouterr().err


def test_a_share_of_the_labels_moves_the_rest_to_the_pool(tmp_path):
    files = {f"{i}.inkml": handwritten(i + 10) for i in range(100)}
    settings = SplitSettings(validation_share=0.1, label_share=0.2)
    sets = split_sources(tmp_path, settings, train=files, test=FILES)
    train, held, pool = (
        ids(sets / s) for s in ("labelled/train", "labelled/validation", "pool/pool")
    )
    assert sorted(train + held + pool, key=int) == [str(i) for i in range(100)]
    assert 8 < len(train) < 30


def test_the_unlabeled_sample_is_seeded_clean_and_without_labels(tmp_path):
    train = {f"t{i}.inkml": inkml(f"0 0, {i} 50, 90 9", truth="x" * (i + 1)) for i in range(20)}
    pool = {f"p{i}.inkml": inkml(f"0 0, 50 {i}, 9 90") for i in range(10)}
    pool |= {
        "q_repeat.inkml": pool["p1.inkml"],
        "q_train.inkml": train["t3.inkml"],
        "q_test.inkml": inkml(),
        "q_foreign.inkml": inkml("0 0, 3 9, 9 0", truth=r"\subset"),
    }
    settings = SplitSettings(validation_share=0.3)
    sets = split_sources(tmp_path, settings, train=train, unlabeled=pool, test={"a.inkml": inkml()})
    for name in ("labelled/train", "labelled/validation", "pool/pool"):
        render_set(sets / name, tmp_path / name, RenderSettings())

    def sample(**settings):
        target = tmp_path / "sample"
        sample_unlabeled(
            tmp_path / "pool/pool", tmp_path / "labelled", target, SampleSettings(**settings)
        )
        return ids(target)

    assert sample() == [f"p{i}" for i in range(10)]
    assert sample(count=4) == sample(count=4) != sample(count=4, seed=1)
    records = list(read_records(tmp_path / "sample"))
    assert len(records) == 4
    assert set(records[0]) == {"id", "height", "width", "points", "stroke_lengths", "png"}
    assert "tokens" not in read_manifest(tmp_path / "sample")


def test_the_official_archive_downloads_and_its_hidden_test_set_leaves_training(
    tmp_path, server, workspace
):
    folders = {
        "train/CROHME2019": [
            *(f"formula{i}" for i in range(40)),
            "8_em_1",
            "18_em_0",
            "RIT_2014_1",
            "121_em_3",
            "rit_4210_0",
        ],
        "train/CROHME2023_train": ["form_080_E634"],
        "train/Artificial_data/gen": ["unused"],
        "val/CROHME2023_val": ["form_081_E1"],
        "val/CROHME2016_test": ["UN_101_em_0"],
        "test/CROHME2019_test": ["UN19_1001_em_0"],
        "test/CROHME2023_test": ["form_090_E1"],
    }
    names = [f"TC11_CROHME23/INKML/{f}/{name}.inkml" for f in folders for name in folders[f]]
    files = {name: handwritten(seed) for seed, name in enumerate(names)}
    files["TC11_CROHME23/INKML/train/CROHME2019/renamed.inkml"] = files[names[-1]]
    files |= {name.replace("INKML", "IMG").replace(".inkml", ".png"): b"" for name in names}
    checksum = hashlib.md5(write_zip(tmp_path / "served/c.zip", files).read_bytes()).hexdigest()
    workspace.set(
        {
            "download.crohme23": {"url": f"{server}/c.zip", "checksum": f"md5:{checksum}"},
            "sources": preset("cpu").model_dump()["sources"],
        }
    )
    output = workspace.repro("split").output
    assert "train: removed 5 whose ink is in a test set" in output
    assert "did not read" not in output
    sets = workspace / "data/split"
    assert ids(sets / "test/test2014") == ["18_em_0", "RIT_2014_1"]
    assert ids(sets / "test/test2023") == ["form_090_E1"]
    assert ids(sets / "pool/pool") == ["form_080_E634", "form_081_E1"]
    assert ids(sets / "labelled/validation2013") == ["121_em_3", "rit_4210_0"]
    assert len(ids(sets / "labelled/train")) == 41


def test_generated_formulas_keep_to_their_limit_of_symbols(tmp_path):
    generate(GenerateSettings(train=30, max_symbols=4), tmp_path)
    labels = [normalise(record["truth"]) for record in read_source(tmp_path / "train.tar")]
    assert len(labels) == 30
    assert {sum(token not in "{}^_" for token in label) for label in labels} == {3, 4}
