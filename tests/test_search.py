from itertools import product

import numpy as np
import pytest
import torch
from networks import COMPACT, VOCABULARY, batch, images, network
from semihmer.model.dots import dots
from semihmer.model.light_steps import LightSteps
from test_latex import state_after

from semihmer.latex.tokens import END
from semihmer.latex.vocabulary import END_ID, START_ID
from semihmer.model.inspection import inspect
from semihmer.reading.pytorch.engine import TorchSteps
from semihmer.reading.reader import memories_at
from semihmer.reading.search import BeamSearch
from semihmer.training.greedy import greedy


@pytest.fixture(params=range(3))
def reader(request):
    """Two untrained decoders, and their memories of three images."""
    net, given = network(request.param, **COMPACT).eval().requires_grad_(False), batch()
    for branch in net.branches:
        branch.decoder.classifier.weight *= 8
        branch.decoder.classifier.bias[START_ID] = -50
    features = net.encode(given.images[0], given.sizes)
    return [b.decoder for b in net.branches], [b(features).memory for b in net.branches]


def test_a_beam_of_one_is_greedy(reader):
    (decoder, _), (memory, _) = reader
    found = BeamSearch(VOCABULARY, 1, 9, well_formed=False)([decoder], [memory])
    tokens, _ = greedy(decoder, memory, 9)
    assert [best.tokens for best, *_ in found] == [
        VOCABULARY.decode(row) for row in tokens.tolist()
    ]


def test_a_wide_beam_finds_the_ensembles_most_probable_sequence(reader):
    decoders, memories = reader
    memories = [memory.select(slice(1)) for memory in memories]

    def log_probability(ids):
        targets = torch.tensor([[*ids, END_ID]])
        logits = sum(
            d(m, targets, [len(ids) + 1])[0] for d, m in zip(decoders, memories, strict=True)
        )
        return (logits / 2).log_softmax(-1).gather(2, targets[..., None]).sum().item()

    every = {ids: log_probability(ids) for n in range(3) for ids in product(range(2, 7), repeat=n)}
    (found,) = BeamSearch(VOCABULARY, 200, 2, well_formed=False)(decoders, memories)
    best = max((h for h in found if h.ended), key=lambda h: h.log_probability)
    assert best.tokens == VOCABULARY.decode(max(every, key=every.get))
    assert best.log_probability == pytest.approx(max(every.values()), abs=1e-4)


def test_a_hypothesis_records_what_reading_it_again_finds():
    net = network(**COMPACT).eval().requires_grad_(False)
    for branch in net.branches:
        branch.decoder.classifier.bias[START_ID] = -50
        branch.decoder.classifier.bias[END_ID] = -1
    memories = memories_at(1, net, images()[:1])
    (found,) = BeamSearch(VOCABULARY, 50, 3, False)([b.decoder for b in net.branches], memories)
    ended = [hypothesis for hypothesis in found if hypothesis.ended]
    assert max(len(hypothesis.tokens) for hypothesis in ended) >= 1
    for hypothesis in ended:
        probabilities, attention = inspect(net, memories, hypothesis.tokens)
        logs, cells = zip(*hypothesis.steps, strict=True)
        assert logs == pytest.approx(probabilities.log().tolist(), abs=1e-4)
        assert list(cells[:-1]) == attention.flatten(1).argmax(1).tolist()


def test_well_formed_output_is_the_same_alone_or_batched(reader):
    decoders, memories = reader
    search = BeamSearch(VOCABULARY, 3, 12, well_formed=True)
    for row, found in enumerate(search(decoders, memories)):
        (alone,) = search(decoders, [memory.select(slice(row, row + 1)) for memory in memories])
        assert [h.tokens for h in alone] == [h.tokens for h in found]
        assert all(state_after([*h.tokens, END]) is not None for h in found)


def test_a_decoder_that_never_ends_stops_at_the_limit_and_says_so(reader):
    (decoder, _), (memory, _) = reader
    decoder.classifier.bias[END_ID] = -1000
    found = BeamSearch(VOCABULARY, 2, 7, well_formed=False)([decoder], [memory])
    assert [(len(best.tokens), best.ended) for best, *_ in found] == [(7, False)] * 3


@pytest.mark.parametrize("gdcm", [True, False])
def test_numpy_steps_as_pytorch_does_while_hypotheses_swap_and_images_leave(gdcm):
    net = network(**COMPACT, gdcm=gdcm).eval().requires_grad_(False)
    for branch in net.branches:
        branch.decoder.attention.kernels *= 20  # so that past attention matters
    memories = [memory for size in (1, 1.6) for memory in memories_at(size, net, images())]
    decoders = [branch.decoder for branch in net.branches] * 2
    plain, fast = (kind(decoders, memories, 4) for kind in (TorchSteps, LightSteps))
    previous = torch.full((3, 4), START_ID)
    for kept in ([0, 1, 2], [0, 1, 2], [0, 2], [0, 1], [1], [0]):
        torch.testing.assert_close(fast.logits(previous), plain.logits(previous), atol=1e-4, rtol=0)
        assert torch.equal(fast.looked_at(), plain.looked_at())
        parents, previous = (torch.randint(n, (len(kept), 4)) for n in (4, len(VOCABULARY)))
        for steps in (plain, fast):
            steps.keep(torch.tensor(kept), parents)


@pytest.mark.parametrize(("rows", "columns", "depth"), [(1, 1, 1), (5, 2, 64), (13, 7, 45)])
def test_dots_are_the_products_with_the_chosen_matrices(rows, columns, depth):
    rng, chosen = np.random.default_rng(0), np.array([2, 0])
    left, right = rng.random((2, rows, depth), "f"), rng.random((3, depth, columns), "f")
    found = dots(left, right.swapaxes(1, 2), chosen)
    np.testing.assert_allclose(found, left @ right[chosen], rtol=1e-5)
