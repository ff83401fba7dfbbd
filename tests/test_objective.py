import math
from copy import deepcopy
from dataclasses import replace

import pytest
import torch
from networks import COMPACT, VOCABULARY, batch, constant_network, forced, network
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode

from semihmer.latex.vocabulary import END_ID
from semihmer.model.densenet import DenseNet
from semihmer.settings.training import CrossTrainSettings, PhaseSettings, TrainSettings
from semihmer.training import losses
from semihmer.training.objective import Objective
from semihmer.training.optimizers import Muon
from semihmer.training.schedule import learning_rate, strong_views
from semihmer.training.teacher import PseudoLabels, Teacher


def objective(net, weight=0.5, mixed=False, **phase):
    return Objective(
        net, TrainSettings(), CrossTrainSettings(**{"lambda": weight}, **phase), 5, mixed
    )


# Over: end, start, a, b, {, }, ^
ENDS = [0.4, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
WRITES_A = [0.2, 0.05, 0.5, 0.1, 0.05, 0.05, 0.05]


def test_the_total_loss_against_values_worked_by_hand():
    # The labels "a ^ { b }", "b b" and "a" hold 3 ends, 2 a, 3 b and 3 others: 11 tokens.
    first = -(3 * math.log(0.4) + 8 * math.log(0.1)) / 11
    second = -(3 * math.log(0.2) + 2 * math.log(0.5) + 3 * math.log(0.1) + 3 * math.log(0.05)) / 11
    counting = 2 * (0.5 + 0.5 + 1.5 + 0.5) / 21  # true counts 1, 1, 2 and 1 among 3 x 7
    step = objective(constant_network(ENDS, WRITES_A))

    # Branch 1 teaches "end", on labelled and unlabeled images alike.
    expected = first + second + counting + 0.5 * (-math.log(0.2) - math.log(0.2))
    assert step(batch(), batch(1), 0)[0].item() == pytest.approx(expected)
    # Branch 2 teaches "a"; its unlabeled sequences never end, and are dropped.
    expected = first + second + counting + 0.5 * -math.log(0.1)
    assert step(batch(), batch(1), 1)[0].item() == pytest.approx(expected)

    for plain in (
        objective(step.network, 0),
        Objective(step.network, TrainSettings(), PhaseSettings(), 5),
    ):
        assert plain(batch(), None, 0)[0].item() == pytest.approx(first + second + counting)


def test_unsure_pseudo_labels_are_masked():
    _, terms = objective(constant_network(ENDS, WRITES_A), confidence=0.45)(batch(), batch(1), 0)
    assert terms["pseudo_labelled"] == terms["pseudo_unlabeled"] == terms["pseudo_kept"] == 0


@pytest.mark.parametrize(
    ("text", "is_taught"), [("a " * 9, True), ("a " * 10, False), ("b " + "a ^ b " * 10, False)]
)
def test_a_pseudo_label_that_loops_before_it_ends_is_dropped(text, is_taught, monkeypatch):
    padded = [*VOCABULARY.encode(text.split()), *[END_ID] * 12]
    tokens = torch.tensor([padded] * 3)
    read = PseudoLabels(tokens, torch.ones(tokens.shape), torch.zeros(*tokens.shape, 2))
    monkeypatch.setattr(Teacher, "labels", lambda *_: read)

    _, terms = objective(constant_network(ENDS, WRITES_A))(batch(), batch(1), 0)
    nine_and_the_end = -(9 * math.log(0.5) + math.log(0.2)) / 10
    assert terms["pseudo_unlabeled"].item() == pytest.approx(nine_and_the_end if is_taught else 0)


def test_multi_scale_counting_loss_has_three_terms():
    counts = torch.tensor([[[0.0, 4, 0]], [[0.0, 2, 1]]])
    loss = losses.counting_loss(counts, torch.tensor([[1, 2, 1, 0]]), torch.tensor([0.0, 1, 0]))
    assert loss.item() == pytest.approx((1.5 + 0.5 + (0.5 + 0.125)) / 3)


@pytest.mark.parametrize("epoch", [0, 1])
def test_no_gradient_reaches_the_teacher_through_its_pseudo_labels(epoch):
    gradients = []
    for weight in (0, 5):
        net = network(**COMPACT)
        net.branches[epoch].decoder.classifier.bias.data[END_ID] = 3
        loss, terms = objective(net, weight)(batch(), batch(1), epoch)
        loss.backward()
        gradients.append([[w.grad for w in branch.parameters()] for branch in net.branches])
    assert terms["pseudo_kept"] == 1
    assert_close(gradients[0][epoch], gradients[1][epoch])
    assert not torch.allclose(gradients[0][1 - epoch][-1], gradients[1][1 - epoch][-1])


def test_the_teachers_view_of_unlabeled_images_leaves_batch_norm_alone():
    nets, unlabeled = [network(**COMPACT) for _ in range(2)], batch(1)
    other_weak_view = torch.stack([unlabeled.images[0] / 2, unlabeled.images[1]])
    objective(nets[0])(batch(), unlabeled, 0)
    objective(nets[1])(batch(), replace(unlabeled, images=other_weak_view), 0)
    assert_close(nets[0].state_dict(), nets[1].state_dict())
    assert nets[0].training


@pytest.mark.parametrize("norm", ["batch", "running"])
def test_only_batch_statistics_let_unlabeled_images_change_batch_norm(norm):
    alone, taught = (network(**COMPACT).train() for _ in range(2))
    taught.branches[0].decoder.classifier.bias.data[END_ID] = 3
    phase = CrossTrainSettings(unlabeled_norm=norm)
    Objective(alone, TrainSettings(), phase, 5)(batch(), None, 0)
    loss, terms = Objective(taught, TrainSettings(), phase, 5)(batch(), batch(1), 0)
    loss.backward()
    assert terms["pseudo_unlabeled"] > 0
    assert all(map(torch.equal, alone.buffers(), taught.buffers())) == (norm == "running")
    assert all(module.training for module in taught.modules())


@pytest.mark.parametrize(("epoch", "views"), [(0, (0, 1)), (1, (1, 0)), (2, (0, 1))])
def test_roles_swap_each_epoch(epoch, views):
    net, given = network(**COMPACT).eval(), batch()
    mask = losses.through_end(given.targets)
    expected = sum(
        losses.token_loss(forced(net, given.images[view], given, branch)[0], given.targets, mask)
        for branch, view in enumerate(views)
    )
    assert strong_views("weak_to_strong", 2, epoch) == [False, True]
    assert strong_views("weak_to_strong", 1, epoch) == [bool(views[0])]
    assert_close(
        objective(net, 0)(given, None, epoch)[1]["supervised"], expected, atol=1e-6, rtol=0
    )


def test_guidance_is_a_bump_at_each_known_centre():
    guide = losses.guides(torch.tensor([[[2.0, 1], [torch.nan] * 2]]), torch.ones(1, 3, 4))
    assert guide[0, 0].argmax() == 1 * 4 + 2
    assert_close(guide.sum(2), torch.tensor([[1.0, 0]]))
    uniform = losses.attention_guidance(torch.full((1, 2, 12), 1 / 12), guide)
    assert uniform.item() == pytest.approx(math.log(12))
    blank = losses.counting_guidance(torch.zeros(1, 1, 12, 5), guide, torch.tensor([[3, 0]]))
    assert blank.item() == pytest.approx(math.log(5))


@pytest.mark.parametrize("settings", [{}, COMPACT], ids=["paper", "compact"])
def test_mixed_precision_gives_about_the_same_step(settings, monkeypatch):
    # An untrained network of 100 layers amplifies any rounding, so this one is shallow.
    monkeypatch.setattr("semihmer.model.parts.DenseNet", lambda: DenseNet(depth=2))
    nets = [network(**settings)]
    nets.append(deepcopy(nets[0]))
    results = []
    for mixed, net in enumerate(nets):
        loss, _ = objective(net, 1e-3, bool(mixed))(batch(), batch(1), 0)
        loss.backward()
        results.append((loss.item(), torch.cat([w.grad.flatten() for w in net.parameters()])))
    assert results[1][0] != results[0][0]
    assert results[1][0] == pytest.approx(results[0][0], rel=0.03)
    assert torch.cosine_similarity(results[0][1], results[1][1], 0) > 0.95


@pytest.mark.parametrize("settings", [{}, COMPACT], ids=["paper", "compact"])
def test_a_labelled_step_never_reads_a_value_back_from_the_device(settings):
    class Recorder(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            used.add(function.overloadpacket.__name__)
            return function(*args, **(kwargs or {}))

    used, net, given = set(), network(**settings), batch()
    train = TrainSettings(attention_guidance=1, counting_guidance=1)
    with Recorder():
        Objective(net, train, CrossTrainSettings(), 5)(given, None, 0)[0].backward()
    assert "convolution_backward" in used
    assert not used & {"_local_scalar_dense", "nonzero", "masked_select", "is_nonzero", "equal"}


def test_the_papers_schedule():
    rates = [learning_rate(epoch, PhaseSettings(), "cosine") for epoch in (0, 0.5, 1, 120.5, 240)]
    assert rates == pytest.approx([0, 1, 2, 1, 0])
    assert learning_rate(0, CrossTrainSettings(), "cosine") == 0.2
    phase = PhaseSettings(epochs=11)
    assert [learning_rate(e, phase, "trapezoid") for e in (4, 8, 11)] == pytest.approx([2, 1, 0])


def test_muon_steps_along_the_orthogonalised_gradient():
    torch.manual_seed(0)
    weight = torch.nn.Parameter(torch.zeros(16, 8, 3, 3))
    weight.grad = torch.randn_like(weight) * torch.logspace(-1, 0, 16).view(-1, 1, 1, 1)
    optimizer = Muon([weight], 0, exact=True)
    optimizer.param_groups[0]["lr"] = 1
    optimizer.step()
    left, _, right = torch.linalg.svd(weight.grad.flatten(1), full_matrices=False)
    assert torch.cosine_similarity(-weight.flatten(), (left @ right).flatten(), 0) > 0.97
    assert weight.square().mean().sqrt().item() == pytest.approx(0.2, rel=0.2)
