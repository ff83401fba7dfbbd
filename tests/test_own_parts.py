"""A user's own encoder, attention and decoder, through the real DVC."""

import json

import pytest
import torch
from inks import DRAWN, handwritten, write_files
from manual import example
from safetensors.torch import load_file, save_file
from torchvision.models import resnet18

from semihmer import InputError, Recognizer
from semihmer.model.parts import import_part

SHORT = {"warmup.epochs": 2, "cross_train.epochs": 0, "warmup.keep": "last"}
DOT, CONDITIONAL = "custom/dot.py:DotAttention", "custom/conditional.py:ConditionalDecoder"


def losses(workspace):
    curves = json.loads((workspace / "results/warmup_curves.json").read_text())
    return [epoch["loss"] for epoch in curves]


def test_the_manuals_attention_and_decoder_train_and_only_their_edits_retrain(workspace):
    marker = "open('imported', 'w').close()\n"
    (workspace / "custom/dot.py").write_text(example("extending.md", "class Dot") + marker)
    (workspace / "custom/conditional.py").write_text(example("contributing.md", "class Cond"))
    workspace.set({**SHORT, "model.attention": DOT, "model.decoder": CONDITIONAL})
    assert workspace.repro("evaluate").ran == {"parts", "warmup", "cross_train", "evaluate"}
    assert losses(workspace)[1] < losses(workspace)[0]
    model = workspace / "models/calibrated.safetensors"
    assert "branches.1.decoder.second_gru.weight_hh" in load_file(model)

    (workspace / "imported").unlink()
    write_files(workspace.root, {"a.inkml": handwritten(0)})
    predict = [workspace.python, "-c", "from semihmer.cli import main; main()", "predict"]
    refused = workspace.run(*predict, "--model", model, "a.inkml", check=False)
    assert (refused.code, f"--part {DOT}" in refused.output) == (1, True)
    assert not (workspace / "imported").exists()
    read = workspace.run(
        *predict, "--model", model, "--part", DOT, "--part", CONDITIONAL, "a.inkml"
    )
    assert "a.inkml\t" in read.output

    (workspace / "custom/unused.py").write_text("pass\n")
    assert workspace.repro("warmup").ran == {"parts"}
    workspace.edit("custom/dot.py")
    assert workspace.repro("warmup").ran == {"parts", "warmup"}


def test_a_torchvision_encoder_trains_from_its_weights_file(workspace):
    given = resnet18().state_dict()
    save_file(given, workspace / "custom/resnet18.safetensors")
    encoder = {"model.encoder": "resnet18", "model.encoder_weights": "custom/resnet18.safetensors"}
    workspace.set({**SHORT, **encoder, "train.optimizer": "adamw", "warmup.learning_rate": 3e-4})
    workspace.repro("warmup")
    assert losses(workspace)[1] < losses(workspace)[0]
    model = workspace / "models/warmup.safetensors"
    first, last = (
        given["layer3.1.conv2.weight"],
        load_file(model)["encoder.layers.layer3.1.conv2.weight"],
    )
    assert 0.9 < torch.cosine_similarity(first.flatten(), last.flatten(), 0) < 1
    assert Recognizer.load(model)(DRAWN).lines


@pytest.mark.parametrize(
    ("name", "cause"), [("gone.py:A", "no such Python file"), ("here.py:B", "has no class B")]
)
def test_a_part_that_is_not_there_is_named(tmp_path, name, cause):
    (tmp_path / "here.py").write_text("class A: pass\n")
    with pytest.raises(InputError, match=cause):
        import_part(f"{tmp_path}/{name}")


def test_the_manuals_loader_reads_every_training_sample(finished):
    output = finished.run(finished.python, "-c", example("extending.md", "WebDataset(")).output
    manifest = json.loads((finished / "data/shards/labelled/train/manifest.json").read_text())
    shapes = [f"({height}, {width})" for *_, height, width, _ in manifest["index"]]
    lines = output.splitlines()
    assert all(shape in line for shape, line in zip(shapes, lines, strict=True))
