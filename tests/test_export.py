"""Exports read as PyTorch does, and ones that do not are refused."""

import json
import zipfile
from dataclasses import replace

import pytest
from inks import DRAWN, DRAWN_TOKENS, INKS
from manual import example
from networks import COMPACT, CROHME, GENERAL, network
from pictures import CLEAN, FORMS, stacked
from workspaces import semihmer

from semihmer import InputError, Recognizer
from semihmer.export.export import export
from semihmer.model.network import Network
from semihmer.model.parts import import_part
from semihmer.reading.loading import SHIPPED_GRAPHS
from semihmer.reading.pytorch.model import load_model, save_model
from semihmer.reading.settings import ReadingSettings

FORMULAS = [*INKS[:6], FORMS["shadowed JPEG"], stacked(CLEAN, CLEAN)]


def saved(net, path):
    reading = ReadingSettings(beam=2, max_tokens=4)
    save_model(replace(load_model(CROHME), network=net.eval(), reading=reading), path)
    return path


def assert_alike(first, second):
    assert first.identity == second.identity
    for one, other in zip(first.batch(FORMULAS), second.batch(FORMULAS), strict=True):
        assert (one.tokens, one.lines[0].box) == (other.tokens, other.lines[0].box)
        assert one.confidence == pytest.approx(other.confidence, abs=0.005)


def test_the_shipped_graphs_are_those_of_the_shipped_weights_and_hold_no_copy(recognizer):
    assert_alike(recognizer, Recognizer.load(GENERAL))
    assert SHIPPED_GRAPHS.stat().st_size < GENERAL.stat().st_size / 100


def test_the_command_exports_and_predict_takes_the_result(tmp_path):
    out = tmp_path / "a.zip"
    assert semihmer("export", CROHME, out).returncode == 0
    assert_alike(Recognizer.load(out), Recognizer.load(CROHME))
    assert Recognizer.load(out)(DRAWN).tokens == DRAWN_TOKENS


def test_the_stage_exports_the_calibrated_model(finished):
    files = ("exported.zip", "calibrated.safetensors")
    assert_alike(*(Recognizer.load(finished / "models" / name) for name in files))


@pytest.mark.parametrize("encoder", ["densenet", "resnet18", "densenet121"])
def test_other_encoders_export_with_the_papers_counting_and_attention(tmp_path, encoder):
    export(model := saved(network(encoder=encoder), tmp_path / "model"), tmp_path / "out")
    first, second = (Recognizer.load(own)(DRAWN) for own in (model, tmp_path / "out"))
    assert (first.tokens, first.confidence) == (second.tokens, second.confidence)


def with_attention(folder, source, name):
    (folder / "own.py").write_text(source)
    parts, plain = [import_part(f"{folder}/own.py:{name}")], network(**COMPACT)
    settings = plain.settings.model_copy(update={"attention": f"custom/own.py:{name}"})
    net = Network(settings, plain.vocabulary, parts)
    for branch in net.branches:  # as after training, or attention would hardly move a score
        branch.decoder.classifier.weight.data *= 100
    return saved(net, folder / "model"), parts


def test_the_export_of_a_users_own_attention_needs_no_class(tmp_path):
    model, parts = with_attention(tmp_path, example("extending.md", "class Dot"), "DotAttention")
    export(model, tmp_path / "out", parts)
    assert_alike(Recognizer.load(tmp_path / "out"), Recognizer.load(model, parts=parts))


def test_an_export_that_differs_is_refused_and_nothing_is_overwritten(tmp_path):
    """Tracing fixes the branch that Python takes for the example's size."""
    fickle = example("extending.md", "class Dot").replace("DotAttention", "Fickle")
    fickle = fickle.rstrip() + " * (300 if int(memory.keys.shape[1]) == 220 else -300)\n"
    model, parts = with_attention(tmp_path, fickle, "Fickle")
    (out := tmp_path / "out").write_bytes(b"earlier")
    with pytest.raises(InputError, match="does not read as it does: a score of the recogniser"):
        export(model, out, parts)
    assert out.read_bytes() == b"earlier"
    with pytest.raises(InputError, match="that is the model itself"):
        export(model, model, parts)


def test_a_damaged_or_newer_export_is_named(finished, tmp_path):
    whole = finished / "models/exported.zip"

    def changed(name, content):
        with zipfile.ZipFile(whole) as old, zipfile.ZipFile(tmp_path / name, "w") as new:
            for member in old.namelist():
                new.writestr(member, content if member == name else old.read(member))
        return tmp_path / name

    (tmp_path / "cut").write_bytes(whole.read_bytes()[:-100])
    for path, cause in [
        (tmp_path / "cut", "damaged, or not an exported model"),
        (changed("step.onnx", b"junk"), "ONNX Runtime cannot load it"),
        (changed("manifest.json", json.dumps({"version": 2})), "export format 2, not 1; upgrade"),
    ]:
        with pytest.raises(InputError, match=f"{path}: {cause}"):
            Recognizer.load(path)
