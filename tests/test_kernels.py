"""The CPU's kernels, each against the plain network."""

import os
import shutil
import subprocess
import sys
from copy import deepcopy

import pytest
import torch
from networks import COMPACT, batch, forced, network
from torch.nn import functional as F
from torch.testing import assert_close

from pipeline.dependencies import ROOT
from semihmer.kernels import KERNELS, accelerate, winograd
from semihmer.model.light_attention import LightAttention
from semihmer.training.losses import through_end


@pytest.fixture(autouse=True)
def seeded_on_two_threads():
    threads = torch.get_num_threads()
    torch.manual_seed(0)
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(threads)


def outputs_and_gradients(net):
    given = batch()
    logits, attention, _ = forced(net, given.images[0], given)
    outputs = torch.cat([logits, attention], 2)[through_end(given.targets)]
    outputs.sin().mean().backward()
    return outputs, {name: w.grad for name, w in net.named_parameters() if w.grad is not None}


@pytest.mark.parametrize("gdcm", [True, False])
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_kernel_gives_the_plain_networks_outputs_and_gradients(kernel, gdcm, monkeypatch):
    monkeypatch.setattr(winograd, "_WORTH_TILING", 0)
    plain = network(**COMPACT, gdcm=gdcm)
    plain.branches[0].decoder.attention.kernels.data *= 10  # so that past attention matters
    accelerate(fast := deepcopy(plain), without=KERNELS.keys() - {kernel})
    found, expected = map(outputs_and_gradients, (fast, plain))
    assert not torch.equal(found[0], expected[0])  # the kernel ran, and rounds differently
    assert_close(found, expected, atol=1e-4, rtol=1e-3)
    assert fast.state_dict().keys() == plain.state_dict().keys()


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 5, 7), (3, 8, 4), (1, 6, 101)])
def test_winograd_gives_the_direct_convolution_and_its_gradients(shape):
    def outcome(convolve):
        result = convolve(maps.requires_grad_(), weight.requires_grad_())
        return result, *torch.autograd.grad(result.sin().sum(), (maps, weight))

    maps, weight = torch.randn(*shape, 10).permute(0, 3, 1, 2), torch.randn(19, 10, 3, 3) / 10
    expected = outcome(lambda *given: F.conv2d(*given, padding=1))
    for own, direct in zip(outcome(winograd.convolve), expected, strict=True):
        assert_close(own, direct, rtol=0, atol=3e-5 * float(direct.detach().abs().max()))


def test_a_subclass_is_never_bypassed():
    class Even(LightAttention):
        def step(self, memory, state):
            return torch.zeros_like(state.attention)

    net, given = network(**COMPACT), batch()
    net.branches[0].decoder.attention.__class__ = Even
    accelerate(net)
    _, attention, reading = forced(net, given.images[0], given)
    assert_close(attention[:, 0], reading.memory.padding[:, 0].softmax(1))


@pytest.fixture
def package(tmp_path):
    """A copy of the package, with a kernel that uses a helper from another file."""
    litter = shutil.ignore_patterns("__pycache__", "pretrained")
    shutil.copytree(ROOT / "semihmer", tmp_path / "semihmer", ignore=litter)
    kernels, head = tmp_path / "semihmer/kernels", "from .compiling import inlined, vectorised\n"
    (kernels / "helper.py").write_text(f"{head}@inlined\ndef number(): return 1\n")
    (kernels / "probe.py").write_text(
        f"{head}from .helper import number\n@vectorised\ndef twice(): return 2 * number()\n"
    )
    return tmp_path


def probed(package, cache):
    program = "from semihmer.kernels.probe import twice; print(twice())"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return int(
        subprocess.check_output([sys.executable, "-c", program], cwd=package, env=environment)
    )


def test_a_changed_helper_leaves_no_stale_machine_code(package):
    assert probed(package, package / "cache") == 2
    assert list((package / "cache").rglob("probe.twice*.nbc"))
    helper = package / "semihmer/kernels/helper.py"
    helper.write_text(helper.read_text().replace("return 1", "return 5"))
    assert probed(package, package / "cache") == 10


def test_without_a_writable_cache_the_kernels_compile_all_the_same(package):
    (package / "file").touch()  # nothing can be made under it, even by root
    assert probed(package, package / "file/cache") == 2
    assert not list(package.rglob("*.nbc"))
