"""Images with captions, and training from an existing model."""

import json

import pytest
import torch
from inks import make_shards, write_files, write_tar
from networks import CROHME
from pictures import scans
from torch.testing import assert_close

from semihmer.data.batch import stack_images
from semihmer.errors import InputError
from semihmer.presets import preset
from semihmer.reading.pytorch.model import load_model
from semihmer.sources.ingest import read_source
from semihmer.training.adaptation import adapted


def outcome(records):
    return {record["id"]: record.get("fault") or record["truth"] for record in records}


def test_images_and_captions_are_paired_and_strays_named(tmp_path):
    image = scans([0])["img/0.png"]
    files = {
        "2014/img/a.bmp": image,
        "2014/img/stray.png": image,
        "2014/caption.txt": b"a x\nlost y",
    }
    tar = write_tar(tmp_path / "data.tar", {**files, "2016/caption.txt": b"a z"})
    assert outcome(read_source(tar, ["2014/*"])) == {
        "a": "x",
        "stray": "no caption",
        "lost": "it has a caption but no image",
    }
    with pytest.raises(InputError, match="choose one part with include"):
        list(read_source(tar))


def test_the_literatures_bitmaps_with_captions_beside_them(tmp_path):
    write_tar(tmp_path / "bitmaps.tar", {"bitmaps/18_em_0_0.bmp": scans([0])["img/0.png"]})
    write_files(tmp_path, {"captions/2014.txt": b"18_em_0\tx"})
    records = read_source(tmp_path, ["bitmaps.tar"], captions="captions/2014.txt")
    assert outcome(records) == {"18_em_0_0": "x"}
    with pytest.raises(InputError, match="images need a caption file"):
        list(read_source(tmp_path / "bitmaps.tar"))


@torch.no_grad()
def test_a_grown_vocabulary_keeps_what_the_model_knew(tmp_path):
    shards, old = (
        make_shards(tmp_path, scans(range(12)), symbol_size=19),
        load_model(CROHME).network,
    )
    grown = adapted(CROHME, old.settings, shards).eval()
    assert grown.vocabulary.tokens == [*old.vocabulary.tokens, r"\digamma"]
    sample = next(shards[i] for i in range(12) if r"\digamma" not in shards[i].tokens)
    targets, logits = torch.tensor([old.vocabulary.encode(sample.tokens)]), []
    for net in (old, grown):
        memory = net.branches[0](net.encode(*stack_images([sample.image]))).memory
        logits.append(net.branches[0].decoder(memory, targets, [targets.shape[1]])[0])
    assert_close(logits[1].softmax(-1)[..., :-1], logits[0].softmax(-1), atol=0.02, rtol=0)
    with pytest.raises(InputError, match=r"model\.hidden_size: 192"):
        adapted(CROHME, preset("demo").model, shards)


@torch.no_grad()
def test_context_layers_may_be_added_and_change_nothing_at_first(tmp_path):
    shards, old = make_shards(tmp_path, scans(range(2))), load_model(CROHME).network
    grown = adapted(CROHME, old.settings.model_copy(update={"compact_context": 2}), shards).eval()
    assert len(grown.encoder.context.layers) == 2
    given = stack_images([shards[0].image])
    assert_close(grown.encoder(*given), old.encoder(*given))


def test_the_pipeline_adapts_the_shipped_model_to_scans_with_a_new_token(workspace):
    write_files(workspace / "scans/train", scans(range(70)))
    write_tar(workspace / "scans/test.tar", scans(range(100, 130)))
    write_files(
        workspace / "scans/unlabeled",
        {k: v for k, v in scans(range(200, 206)).items() if "img" in k},
    )
    workspace.run("semihmer", "preset", "adapt", "--data", "scans")
    workspace.set(
        {
            "warmup.learning_rate": 0.002,
            "warmup.epochs": 4,
            "train.batch_size": 6,
            "train.start_share": 0.0,  # as the manual advises for learning new symbols quickly
            "cross_train.epochs": 1,
        }
    )
    output = workspace.repro("evaluate").output
    assert r"the vocabulary grows by: \digamma" in output
    assert "6 unlabeled formulas" in output
    assert json.loads((workspace / "results/metrics.json").read_text())["test"]["exprate"] > 60
    assert r"\digamma" in (workspace / "results/predictions/test/ensemble.txt").read_text()
