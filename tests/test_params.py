import pytest
from inks import write_files

from semihmer.errors import InputError
from semihmer.presets import preset, write_params
from semihmer.settings.params import commented_yaml, read_params, with_overrides

DEMO = commented_yaml(preset("demo"))


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "params.yaml").write_text(text, encoding=encoding)
    return read_params(tmp_path / "params.yaml")


@pytest.mark.parametrize("name", ["demo", "cpu", "paper"])
def test_presets_read_back_as_written(tmp_path, name):
    assert read(tmp_path, commented_yaml(preset(name))).model_dump() == preset(name).model_dump()


def test_the_paper_preset_has_the_published_values_and_none_of_our_additions():
    paper = preset("paper")
    assert (paper.warmup.epochs, paper.cross_train.epochs, paper.train.batch_size) == (240, 240, 12)
    assert (paper.cross_train.pseudo_weight, paper.sample_unlabeled.count) == (1e-3, 1000)
    assert (paper.augment.distort, paper.augment.stretch, paper.augment.perspective) == (
        1,
        0.5,
        0.3,
    )
    assert not (paper.compose.count or paper.model.compact_context)
    assert not (paper.augment.swap_symbols or paper.augment.recombine or paper.augment.scale)
    assert not (
        paper.train.attention_guidance
        or paper.train.average_weights
        or paper.cross_train.confidence
    )


def test_scientific_notation_is_a_float(tmp_path):
    text = DEMO.replace("lambda: 0.001", "lambda: 1e-2")
    assert read(tmp_path, text, "utf-8-sig").cross_train.pseudo_weight == 0.01


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  beam:", "  beem:", "evaluate.beem: unknown key"),
        ("  beam: 5", "  beam: 0", "evaluate.beam: .* greater than or equal to 1"),
        ("  beam: 5", "  beam: true", "evaluate.beam: .* integer"),
        ("lambda: 0.001", "lambda: .nan", "cross_train.lambda"),
        ("branches: 2", "branches: 1", "cross_train.lambda: must be 0"),
        ("role: test", "role: train", "sources: needs"),
        ('semihmer/pretrained/none"', './models/calibrated.safetensors"', "start_from: .* Copy it"),
        ("version: 1", "version: 2", "version"),
        ("  beam: 5", "  beam: 5\n  beam: 2", "duplicate key"),
    ],
)
def test_a_bad_value_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"(?s)params.yaml: .*{message}"):
        read(tmp_path, DEMO.replace(old, new))


def test_overrides_are_checked_too():
    with pytest.raises(InputError, match=r"cross_train\.lamda: unknown key"):
        with_overrides(preset("demo"), {"cross_train.lamda": 1})


def test_data_may_be_repeated_and_names_give_the_new_roles(tmp_path):
    names = ["a/train.zip", "a/test.zip", "a/validation2013.tar.gz", "a/symbols_x.tgz"]
    names += ["b/train.zip", "b/formulas my.txt", "b/notes.txt", "formulas.lst"]
    write_files(tmp_path, dict.fromkeys(names, b""))
    paths = [tmp_path / name for name in ("a", "b", "formulas.lst", "a")]
    assert {name: source.role for name, source in preset("cpu", paths).sources.items()} == {
        "train": "train",
        "test": "test",
        "validation2013": "validation",
        "symbols_x": "symbols",
        "train_2": "train",
        "formulas_my": "formulas",
        "formulas": "formulas",
    }
    with pytest.raises(InputError, match=r"notes\.txt: .* must begin formulas"):
        preset("cpu", [tmp_path / "a", tmp_path / "b/notes.txt"])


def test_the_general_preset_sees_photos_more_often(tmp_path):
    names = ["train.zip", "train_Photos.zip", "test_photos.zip", "formulas_arxiv.txt"]
    general = preset("general", write_files(tmp_path, dict.fromkeys(names, b"")))
    weights = {name: source.weight for name, source in general.sources.items()}
    assert weights == {"train": 1, "train_Photos": 6, "test_photos": 1, "formulas_arxiv": 0.7}
    with pytest.raises(InputError, match="preset general: name your data"):
        preset("general")


def test_a_preset_finds_its_data_and_keeps_what_it_replaces(tmp_path):
    data = tmp_path / "my: data #1"
    (data / "train").mkdir(parents=True)
    for name in ("test2014.tar.gz", "unlabeled.zip", "bitmaps.tar", "test_notes.txt"):
        (data / name).touch()
    (tmp_path / "params.yaml").write_text("mine")
    write_params(preset("cpu", data), tmp_path / "params.yaml")
    sources = read_params(tmp_path / "params.yaml").sources
    assert {name: source.role for name, source in sources.items()} == {
        "train": "train",
        "test2014": "test",
        "unlabeled": "unlabeled",
    }
    assert sources["test2014"].path == str(data / "test2014.tar.gz")
    assert (tmp_path / "params.yaml.1.bak").read_text() == "mine"


def test_a_file_from_before_the_optional_keys_keeps_its_meaning(tmp_path):
    optional = ("zoom:", "keep:", "teacher:", "pseudo_guidance:", "unlabeled_strength:")
    lines = [line for line in DEMO.splitlines() if not line.strip().startswith(optional)]
    assert len(lines) == len(DEMO.splitlines()) - 6
    params = read(tmp_path, "\n".join(lines))
    cross = params.cross_train
    assert (params.augment.zoom, params.warmup.keep, cross.keep) == (1, "best", "best")
    assert (cross.teacher, cross.pseudo_guidance, cross.unlabeled_strength) == ("branch", False, 1)
