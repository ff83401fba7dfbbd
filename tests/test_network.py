import json
from copy import deepcopy

import pytest
import torch
from networks import COMPACT, VOCABULARY, batch, forced, images, network
from safetensors import safe_open
from safetensors.torch import load_file, save_file
from semihmer.model.dropout import drop_
from torch.testing import assert_close

from benchmarks import literal
from semihmer.data.batch import stack_images
from semihmer.errors import InputError
from semihmer.kernels.light_decoder import loops_for
from semihmer.latex.vocabulary import START_ID
from semihmer.model import light_loops
from semihmer.model.densenet import DenseNet
from semihmer.model.gdcm import DynamicCounting, remaining_counts
from semihmer.reading.pytorch.model import Model, load_model, save_model
from semihmer.settings.render import RenderSettings
from semihmer.training.losses import through_end

both_kinds = pytest.mark.parametrize(
    "settings", [{"branches": 1}, COMPACT], ids=["paper", "compact"]
)


def gradients(net):
    return {name: w.grad for name, w in net.named_parameters() if w.grad is not None}


def test_the_encoder_has_the_published_size():
    encoder = DenseNet()
    assert sum(weight.numel() for weight in encoder.parameters()) == 2_979_288
    assert encoder.channels == 684


def test_gdcm_against_values_worked_by_hand():
    # The steps' softmaxes are (1/2, 1/4, 1/4) and (1/5, 3/5, 1/5); token 0 leaves no ink.
    logits = torch.tensor([[[2.0, 1, 1], [1, 3, 1], [1, 1, 1]]]).log()
    remaining = remaining_counts(torch.tensor([[[0.0, 2, 1]]]), logits, torch.tensor([0.0, 1, 1]))
    assert_close(remaining, torch.tensor([[[0, 2, 1], [0, 1.75, 0.75], [0, 1.15, 0.55]]]))
    gdcm = DynamicCounting(3)
    weight = torch.tensor([[0.0, -1, -1], [0, 2, 0], [0, 0, 2]])
    gdcm.correction.load_state_dict({"weight": weight, "bias": torch.tensor([1.0, 0, 0])})
    assert_close(gdcm(logits, remaining)[0, 2], torch.tensor([-0.7, 2.3, 1.1]))


@pytest.mark.parametrize("gdcm", [True, False])
def test_outputs_and_gradients_match_the_literal_formulation(gdcm, monkeypatch):
    monkeypatch.setattr("semihmer.model.dense_block._CELLS_ALONE", 100)  # both ways to infer
    tuned, given = network(branches=1, gdcm=gdcm).double(), batch(dtype=torch.float64)
    plain, mask = deepcopy(tuned), through_end(given.targets)
    logits, _, reading = forced(tuned, given.images[0], given)
    expected, counts = literal.forward(plain, given.images[0], given.sizes, 6, given.targets)
    assert_close((logits[mask], reading.counts), (expected[mask], counts))

    (logits[mask].sin().sum() + reading.counts.sin().sum()).backward()
    (expected[mask].sin().sum() + counts.sin().sum()).backward()
    assert len(gradients(tuned)) == len(list(tuned.parameters()))
    assert_close(gradients(tuned), gradients(plain))
    running = [{k: v for k, v in n.state_dict().items() if "running" in k} for n in (tuned, plain)]
    assert_close(*running)

    with torch.no_grad():  # inference folds the batch norms
        expected, _ = literal.forward(plain.eval(), given.images[0], given.sizes, 6, given.targets)
        assert_close(forced(tuned.eval(), given.images[0], given)[0][mask], expected[mask])


def test_the_dense_blocks_gradient_holds_under_dropout():
    block = DenseNet(depth=2).blocks[0].double()
    maps, mask = torch.randn(1, 48, 3, 2).double().requires_grad_(), torch.ones(1, 1, 3, 2).double()

    def seeded(maps):
        torch.manual_seed(0)
        return block(maps, mask)

    direction = torch.randn_like(maps) * 1e-6
    seeded(maps).sin().sum().backward()
    change = (seeded(maps + direction).sin().sum() - seeded(maps - direction).sin().sum()) / 2
    assert_close((maps.grad * direction).sum(), change, rtol=1e-5, atol=0)


@both_kinds
def test_a_whole_sequence_matches_single_steps_under_autograd(settings):
    whole, given = network(**settings).double(), batch(dtype=torch.float64)
    stepped, mask = deepcopy(whole), through_end(given.targets)
    logits, attention, _ = forced(whole, given.images[0], given)

    branch = stepped.branches[0]
    memory = branch(stepped.encode(given.images[0], given.sizes)).memory
    state, steps = branch.decoder.start(memory), []
    for previous in [torch.full((3, 1), START_ID), *given.targets.split(1, 1)[:-1]]:
        step_logits, state = branch.decoder.step(memory, state, previous)
        steps.append(torch.cat([step_logits, state.attention], 2))

    results = [torch.cat([logits, attention], 2)[mask], torch.cat(steps, 1)[mask]]
    assert_close(*results)
    for result in results:
        result.sin().sum().backward()
    assert_close(gradients(whole), gradients(stepped))


def test_the_compiled_recurrence_matches_pytorchs():
    compiled, reference = network(**COMPACT), network(**COMPACT).double()
    results = []
    for net, given in ((compiled, batch()), (reference, batch(dtype=torch.float64))):
        logits, attention, reading = forced(net, given.images[0], given)
        results.append(torch.cat([logits, attention], 2)[through_end(given.targets)].double())
        results[-1].sin().sum().backward()
        assert (loops_for(reading.memory.values, True) is light_loops) == (net is reference)
    assert_close(*results, atol=1e-4, rtol=1e-4)
    assert_close(gradients(compiled), gradients(reference), atol=1e-3, rtol=1e-3, check_dtype=False)


@pytest.mark.parametrize("settings", [{}, COMPACT, {**COMPACT, "compact_context": 2}])
@torch.no_grad()
def test_an_image_gives_the_same_logits_alone_or_batched(settings):
    net, given = network(**settings).eval(), batch()
    together = forced(net, given.images[0], given)[0]
    for row, (image, length) in enumerate(zip(images(), given.lengths, strict=True)):
        pixels, sizes = stack_images([image])
        memory = net.branches[0](
            net.encode(pixels[..., : sizes[0, 0], : sizes[0, 1]], sizes)
        ).memory
        alone, _ = net.branches[0].decoder(memory, given.targets[row : row + 1, :length], [length])
        assert_close(alone[0], together[row, :length], atol=1e-4, rtol=1e-4)


def test_dropout_drops_its_share_and_follows_the_seed():
    def dropped(seed):
        torch.manual_seed(seed)
        return drop_(torch.ones(999, 401), 0.2)

    assert dropped(0).mean().item() == pytest.approx(0.8, abs=0.003)
    assert dropped(0).unique().tolist() == [0, 1]
    assert torch.equal(dropped(0), dropped(0))
    assert not torch.equal(dropped(0), dropped(1))


def test_a_model_is_whole_in_its_one_file(tmp_path):
    net, given = network(**COMPACT).eval(), batch()
    save_model(Model(net, RenderSettings(margin=5), synthetic=True), tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    assert (loaded.render.margin, loaded.synthetic) == (5, True)
    assert loaded.network.vocabulary.tokens == VOCABULARY.tokens
    assert_close(
        forced(loaded.network, given.images[0], given)[0], forced(net, given.images[0], given)[0]
    )


def test_other_files_are_not_taken_for_models(tmp_path):
    path = tmp_path / "model"
    save_model(Model(network(**COMPACT), RenderSettings(), synthetic=False), path)
    with safe_open(path, "pt") as file:
        header = json.dumps({**json.loads(file.metadata()["semihmer"]), "version": 99})
    save_file(load_file(path), tmp_path / "future", {"semihmer": header})
    torch.save({}, tmp_path / "pickle")
    (tmp_path / "cut").write_bytes(path.read_bytes()[:-9])
    for name, cause in [("future", "format 99"), ("pickle", "not a Semi"), ("cut", "damaged")]:
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            load_model(tmp_path / name)
