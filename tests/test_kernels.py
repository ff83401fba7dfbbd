"""The CPU's faster routes, each against PyTorch's plain one."""

import ctypes
import itertools
import platform
from copy import deepcopy

import pytest
import torch
from semihmer.model.dense_block import DenseBlock
from semihmer.training.adadelta import CompiledAdadelta
from torch import nn
from torch.nn import functional as F
from torch.testing import assert_close

from semihmer.model import (
    activation,
    blas,
    compact,
    dense_block,
    products,
    unfolded,
    winograd,
    winograd_planes,
    winograd_tiles,
)
from semihmer.model.attention import AdditiveAttention
from semihmer.model.decoder_state import Memory
from semihmer.model.self_attention import Context


@pytest.fixture(autouse=True)
def seeded_on_two_threads():
    threads = torch.get_num_threads()
    torch.manual_seed(0)
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(threads)


def value_and_gradients(function, *given):
    given = [tensor.clone().requires_grad_() for tensor in given]
    result = function(*given)
    return result, *torch.autograd.grad(result.sin().sum(), given)


def inside_a_larger(rows, columns, by_columns):
    if by_columns:
        return inside_a_larger(columns, rows, False).T
    return torch.randn(rows + 2, columns + 5)[1:-1, 2:-3]


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("shape", [(67, 9, 30), (9, 67, 30), (5, 3, 2), (55, 130, 850)])
def test_a_product_fills_its_window_alone_whatever_the_layouts(shape, in_blocks, monkeypatch):
    monkeypatch.setattr(blas, "HAS_DIRECT_KERNELS", in_blocks)
    m, n, k = shape
    for left_turned, right_turned, beta in itertools.product((0, 1), repeat=3):
        left, right = inside_a_larger(m, k, left_turned), inside_a_larger(k, n, right_turned)
        if k > 100:  # a long sum's rounding would outgrow the tolerance
            left /= k**0.5
        whole = torch.randn(m + 2, n + 3)
        expected = whole.clone()
        expected[1:-1, 1:-2] = beta * whole[1:-1, 1:-2] + left @ right
        blas.multiply(whole[1:-1, 1:-2], left, right, adds=bool(beta))
        assert_close(whole, expected)


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 5, 7), (3, 8, 4), (1, 6, 101)])
def test_tiles_give_the_direct_convolution_and_its_gradients(shape):
    maps, weight = torch.randn(*shape, 10).permute(0, 3, 1, 2), torch.randn(3, 10, 3, 3) / 10
    expected = value_and_gradients(lambda *given: F.conv2d(*given, padding=1), maps, weight)
    result = winograd_tiles.convolve(maps, weight)
    found = result, *winograd_tiles.gradients(result.cos(), maps, weight)
    for own, direct in zip(found, expected, strict=True):
        assert_close(own, direct, rtol=0, atol=3e-5 * float(direct.detach().abs().max()))


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 5, 7), (3, 8, 4), (1, 6, 101)])
def test_planes_give_the_direct_convolution_and_its_gradients(shape):
    maps, weight = torch.randn(*shape, 10).permute(0, 3, 1, 2), torch.randn(19, 10, 3, 3) / 10
    expected = value_and_gradients(lambda *given: F.conv2d(*given, padding=1), maps, weight)
    found = value_and_gradients(winograd_planes.convolve, maps, weight)
    for own, direct in zip(found, expected, strict=True):
        assert_close(own, direct, rtol=0, atol=3e-5 * float(direct.detach().abs().max()))


def test_the_compact_encoder_trains_alike_with_planes_and_without(monkeypatch):
    encoder, results = compact.CompactEncoder([4, 8, 16], 2), []
    images, sizes = torch.rand(2, 1, 40, 72), torch.tensor([[40, 72], [33, 50]])
    for least in (0, 10**9):
        monkeypatch.setattr(compact, "_WORTH_TILING", least)
        features = encoder(images, sizes)
        results.append(
            [features, *torch.autograd.grad(features.sin().mean(), encoder.parameters())]
        )
    assert not torch.equal(results[0][0], results[1][0])  # two routes round differently
    assert_close(*results, rtol=0, atol=1e-4)


def test_a_dense_block_trains_alike_with_tiles_and_without(monkeypatch):
    monkeypatch.setattr(dense_block, "_WORTH_TILING", 0)
    block, maps, mask = (
        DenseBlock(8, 2, 0),
        torch.randn(2, 8, 5, 9),
        torch.ones(2, 1, 5, 9),
    )
    mask[1, :, :, 6:], results = 0, []
    for tiled in (False, True):
        monkeypatch.setattr(blas, "HAS_DIRECT_KERNELS", tiled)
        features = block(maps, mask)
        results.append([features, *torch.autograd.grad(features.sin().mean(), block.parameters())])
    assert_close(*results, rtol=0, atol=1e-4)


def test_linear_has_the_gradients_of_pytorchs(monkeypatch):
    monkeypatch.setattr(products, "_WORTH_A_CALL", 0)
    weight = torch.randn(7, 6) / 3
    for cells in (torch.randn(2, 20, 6), torch.randn(40, 12)[:, ::2], torch.randn(6).expand(9, 6)):
        assert_close(*(value_and_gradients(f, cells, weight) for f in (products.linear, F.linear)))


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize("grid", [(1, 1), (2, 8), (7, 13)])
def test_winograd_is_a_convolution(size, grid):
    given = torch.randn(2, 30, *grid), torch.randn(6, 30, size, size) / 30
    direct = value_and_gradients(
        lambda *pair: F.conv2d(*pair, padding="same"), *(tensor.double() for tensor in given)
    )
    ours = value_and_gradients(winograd.convolve, *given)
    assert_close(ours, direct, atol=1e-4, rtol=1e-4, check_dtype=False)


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize("grid", [(1, 1), (2, 7), (6, 9)])
def test_unfolding_is_a_convolution(size, grid):
    maps, weight = torch.randn(2, 30, *grid).bfloat16(), torch.randn(6, 30, size, size) / 30
    direct = value_and_gradients(lambda *p: F.conv2d(*p, padding="same"), maps.float(), weight)
    for ours, plain in zip(
        value_and_gradients(unfolded.convolve, maps, weight), direct, strict=True
    ):
        assert (ours - plain).norm() < 0.02 * plain.norm()


@pytest.mark.parametrize("spread", [1, 30])  # the second saturates tanh
def test_compiled_additive_attention_is_autograds_in_double_precision(spread):
    attention, gru = AdditiveAttention(12, 8, 20), nn.GRU(8, 8, batch_first=True)
    cells, embedded, mask = (
        spread * torch.randn(3, 21, 12),
        torch.randn(3, 5, 8),
        torch.ones(3, 3, 7),
    )
    mask[1, 2:], mask[2, :, 4:], weights = 0, 0, torch.randn(3, 5, 21)

    def outcome(dtype):
        keys, values, kernel = attention.to(dtype).prepare(cells.to(dtype), mask.to(dtype))
        padding, hidden = mask.flatten(1)[:, None].log(), torch.zeros(3, 1, 8)
        memory = Memory(keys, values, padding.to(dtype), keys, hidden.to(dtype), kernel, (3, 7))
        _, found = attention.sequence(
            memory, gru.to(dtype), embedded.to(dtype), None, [3, 3, 2, 1, 1]
        )
        parameters = [*attention.parameters(), *gru.parameters()]
        return found, *torch.autograd.grad((found * weights).sum(), parameters)

    assert_close(
        outcome(torch.float32), outcome(torch.float64), atol=2e-5, rtol=1e-4, check_dtype=False
    )


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(("dtype", "slack"), [(torch.float32, 1e-4), (torch.bfloat16, 2e-2)])
def test_the_activation_is_batch_norm_relu_and_mask(compiled, dtype, slack, monkeypatch):
    if not compiled:  # as on a GPU
        monkeypatch.setattr(activation, "_kernels", lambda *_: None)
    cells, valid = (torch.randn(1031, 24) + 2).to(dtype), (torch.rand(1031, 1) < 0.8).to(dtype)
    ours, plain = nn.BatchNorm1d(24), nn.BatchNorm1d(24)
    found = value_and_gradients(lambda x: activation.activated(x, ours, 0, valid), cells)
    expected = value_and_gradients(lambda x: plain(x).relu() * valid, cells.float())
    assert_close(found, expected, atol=slack, rtol=slack, check_dtype=False)
    assert_close(ours.running_var, plain.running_var)


def test_the_spare_rows_and_columns_of_a_bfloat16_dense_block_change_nothing(monkeypatch):
    block, maps = DenseBlock(48, 6, 0), torch.randn(2, 48, 9, 15).bfloat16()
    mask = torch.ones(2, 1, 9, 15).bfloat16()

    def outcome():
        result = block(maps.requires_grad_(), mask)
        gradients = torch.autograd.grad(result.sin().sum(), [maps, *block.parameters()])
        return [tensor.float() for tensor in (result, *gradients)]

    padded = outcome()
    for module in ("dense_block", "products"):
        monkeypatch.setattr(f"semihmer.model.{module}.is_cpu_bfloat16", lambda _: False)
    for ours, plain in zip(padded, outcome(), strict=True):
        assert (ours - plain).norm() < 0.03 * plain.norm()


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


def test_compiled_dropout_is_independent_across_cells_and_calls():
    norm, cells = nn.BatchNorm1d(96), torch.randn(4000, 96)
    nn.init.constant_(norm.bias, 9)

    def kept(seed):
        torch.manual_seed(seed)
        return activation.activated(cells, norm, 0.2, torch.ones(4000, 1)).detach() > 0

    first = kept(0)
    assert torch.equal(first, kept(0))
    assert first.float().mean(0).tolist() == pytest.approx([0.8] * 96, abs=0.03)
    for other in (kept(1), first.roll(1, 0), first.roll(1, 1)):
        assert (first & other).float().mean().item() == pytest.approx(0.64, abs=0.004)


def test_compiled_adadelta_continues_pytorchs():
    plain = nn.Conv2d(3, 4, 3).to(memory_format=torch.channels_last)
    reference = torch.optim.Adadelta(plain.parameters(), weight_decay=0.1)

    def step(layer, optimizer):
        optimizer.zero_grad()
        layer(torch.arange(75.0).view(1, 3, 5, 5).cos()).square().sum().backward()
        optimizer.step()

    step(plain, reference)
    ours, saved = deepcopy(plain), deepcopy(reference.state_dict())
    for state in saved["state"].values():  # as a checkpoint stores it
        state.update({key: tensor.contiguous() for key, tensor in state.items()})
    compiled = CompiledAdadelta(ours.parameters())
    compiled.load_state_dict(saved)
    for _ in range(3):
        step(plain, reference)
        step(ours, compiled)
    assert_close(ours.state_dict(), plain.state_dict())
