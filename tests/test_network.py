import ctypes
import json
import platform
from copy import deepcopy

import literal
import pytest
import torch
from networks import COMPACT, VOCABULARY, batch, forced, images, network
from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch.testing import assert_close

from semihmer.data.batch import stack_images
from semihmer.errors import InputError
from semihmer.model.densenet import DenseNet
from semihmer.model.gdcm import DynamicCounting, remaining_counts
from semihmer.model.self_attention import Context
from semihmer.reading.pytorch.model import Model, load_model, save_model
from semihmer.settings.render import RenderSettings
from semihmer.training.losses import through_end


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
def test_outputs_and_gradients_match_the_literal_formulation(gdcm):
    ours, given = network(branches=1, gdcm=gdcm).double(), batch(dtype=torch.float64)
    plain, mask = deepcopy(ours), through_end(given.targets)
    logits, _, reading = forced(ours, given.images[0], given)
    expected, counts = literal.forward(plain, given.images[0], given.sizes, 6, given.targets)
    assert_close((logits[mask], reading.counts), (expected[mask], counts))

    (logits[mask].sin().sum() + reading.counts.sin().sum()).backward()
    (expected[mask].sin().sum() + counts.sin().sum()).backward()
    assert len(gradients(ours)) == len(list(ours.parameters()))
    assert_close(gradients(ours), gradients(plain))
    running = [{k: v for k, v in n.state_dict().items() if "running" in k} for n in (ours, plain)]
    assert_close(*running)

    with torch.no_grad():
        expected, _ = literal.forward(plain.eval(), given.images[0], given.sizes, 6, given.targets)
        assert_close(forced(ours.eval(), given.images[0], given)[0][mask], expected[mask])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        COMPACT,
        {**COMPACT, "compact_context": 2},
        *({**COMPACT, "encoder": name} for name in ("resnet18", "densenet121")),
    ],
)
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


@pytest.fixture
def littered_memory():
    """glibc fills each new block with the byte's complement, which reads as a huge number."""
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("needs glibc's M_PERTURB")
    ctypes.CDLL(None).mallopt(-6, 0x80)
    yield
    ctypes.CDLL(None).mallopt(-6, 0)


def test_the_context_of_one_column_has_a_true_bfloat16_gradient(littered_memory):
    context = Context(128, 1).to(memory_format=torch.channels_last)
    maps = torch.randn(24, 3, 1, 128).permute(0, 3, 1, 2)

    def gradient(mixed):
        with torch.autocast("cpu", enabled=mixed):
            loss = context(maps, torch.ones(24, 1, 3, 1)).square().sum()
        return torch.autograd.grad(loss, context.gather.weight)[0]

    assert (gradient(True) - gradient(False)).norm() < 0.05 * gradient(False).norm()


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
