"""The search, over the PyTorch engine."""

from itertools import product

import numpy as np
import pytest
import torch
from formulas import state_after
from networks import COMPACT, VOCABULARY, images, network

from semihmer.data.batch import stack_images
from semihmer.latex.tokens import END
from semihmer.latex.vocabulary import END_ID, START_ID
from semihmer.model.inspection import inspect
from semihmer.reading.pytorch.engine import TorchEngine
from semihmer.reading.ranking import rescored
from semihmer.reading.search import BeamSearch, Hypothesis
from semihmer.training.greedy import greedy_together


@pytest.fixture(params=range(3))
def net(request):
    """Untrained, but with strong opinions."""
    net = network(request.param, **COMPACT).eval().requires_grad_(False)
    for branch in net.branches:
        branch.decoder.classifier.weight *= 8
        branch.decoder.classifier.bias[START_ID] = -50
    return net


def searched(net, given, width, max_tokens, well_formed=False, branches=(0, 1)):
    steps = TorchEngine(net, None, None, torch.device("cpu")).encode([given]).start(branches)
    found = BeamSearch(VOCABULARY, width, max_tokens, well_formed)(steps, len(given))
    return [rescored(own, None, 0) for own in found]


@pytest.mark.parametrize("branches", [[0], [0, 1]])
def test_a_beam_of_one_reads_as_the_greedy_teacher(net, branches):
    memories = net.memories(*stack_images(images()))
    decoders = [net.branches[index].decoder for index in branches]
    tokens, *_ = greedy_together(decoders, memories[: len(branches)], 9)
    assert [best.tokens for best, *_ in searched(net, images(), 1, 9, branches=branches)] == [
        VOCABULARY.decode(row) for row in tokens.tolist()
    ]


def test_a_wide_beam_finds_the_ensembles_most_probable_sequence(net):
    members = list(zip(net.branches, net.memories(*stack_images(images()[:1])), strict=True))

    def log_probability(ids):
        targets = torch.tensor([[*ids, END_ID]])
        logits = sum(b.decoder(memory, targets, [len(ids) + 1])[0] for b, memory in members)
        return (logits / 2).log_softmax(-1).gather(2, targets[..., None]).sum().item()

    every = {ids: log_probability(ids) for n in range(3) for ids in product(range(2, 7), repeat=n)}
    ((best, *_),) = searched(net, images()[:1], 200, 2)
    assert best.tokens == VOCABULARY.decode(max(every, key=every.get))
    assert best.log_probability == pytest.approx(max(every.values()), abs=1e-4)


def test_a_hypothesis_records_what_reading_it_again_finds():
    net = network(**COMPACT).eval().requires_grad_(False)
    for branch in net.branches:
        branch.decoder.classifier.bias[START_ID] = -50
        branch.decoder.classifier.bias[END_ID] = -1
    memories, encoder = net.memories(*stack_images(images()[:1])), net.encoder
    ended = [own for own in searched(net, images()[:1], 50, 3)[0] if own.ended]
    assert max(len(hypothesis.tokens) for hypothesis in ended) >= 1
    for hypothesis in ended:
        probabilities, attention = inspect(net, memories, hypothesis.tokens)
        logs, places = zip(*hypothesis.steps, strict=True)
        assert logs == pytest.approx(probabilities.log().tolist(), abs=1e-4)
        rows, columns = np.divmod(attention.flatten(1).argmax(1).numpy(), attention.shape[2])
        centres = np.c_[columns, rows] * encoder.stride + encoder.first_centre
        assert list(places[:-1]) == centres.tolist()


def test_well_formed_output_is_the_same_alone_or_batched(net):
    for image, found in zip(images(), searched(net, images(), 3, 12, True), strict=True):
        (alone,) = searched(net, [image], 3, 12, True)
        assert [h.tokens for h in alone] == [h.tokens for h in found]
        assert all(state_after([*h.tokens, END]) is not None for h in found)


def test_a_decoder_that_never_ends_stops_at_the_limit_and_says_so(net):
    net.branches[0].decoder.classifier.bias[END_ID] = -1000
    found = searched(net, images(), 2, 7, branches=[0])
    assert [(len(best.tokens), best.ended) for best, *_ in found] == [(7, False)] * 3


@pytest.mark.parametrize("weight", [0, 1e-9])
def test_readings_rank_by_their_total_with_a_language_model_or_without(weight):
    class FondOfLength:
        def plausibility(self, formulas):
            return [len(formula) for formula in formulas]

    short, long = Hypothesis(["a"], -1, True), Hypothesis(["a"] * 9, -2, True)
    cut_off = Hypothesis(["b"], -0.5, ended=False)
    ordered = rescored([cut_off, long, short], FondOfLength(), weight)
    assert [own.tokens for own in ordered] == [short.tokens, long.tokens, cut_off.tokens]
