"""The paper's network, losses and optimiser, with nothing added."""

import numpy as np
import torch
from inks import handwritten

from semihmer.augment.views import Augmenter
from semihmer.data.sample import Sample
from semihmer.ink.drawing import render
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import normalised
from semihmer.latex.normalise import normalise
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.network import Network
from semihmer.presets import preset
from semihmer.settings.render import RenderSettings
from semihmer.training.feed import collate
from semihmer.training.greedy import greedy
from semihmer.training.objective import Objective
from semihmer.training.optimizers import make_optimizers
from semihmer.training.schedule import learning_rate

STEPS = 70
SMALL = RenderSettings(symbol_size=10, pen_width=1.25, margin=3)


def test_it_memorises_a_few_formulas():
    torch.manual_seed(0)
    inks = [read_inkml(handwritten(seed)) for seed in range(40)]
    samples = [
        Sample("", render(normalised(ink.strokes), SMALL), [], normalise(ink.truth), [])
        for ink in inks
    ]
    samples = [sample for sample in samples if len(sample.tokens) in (3, 4, 5)][:3]
    assert len({tuple(sample.tokens) for sample in samples}) == 3
    paper, vocabulary = preset("paper"), Vocabulary(sorted({t for s in samples for t in s.tokens}))
    phase = paper.warmup.model_copy(update={"epochs": STEPS, "ramp_epochs": 4})
    network = Network(paper.model, vocabulary)
    objective, (optimizer,) = (
        Objective(network, paper.train, phase, 6),
        make_optimizers(network, paper.train),
    )
    plain = Augmenter(paper.augment, SMALL)
    batch = collate(samples, vocabulary, plain, [False], np.random.default_rng(0))
    for step in range(STEPS):
        optimizer.param_groups[0]["lr"] = learning_rate(step + 0.5, phase, paper.train.schedule)
        network.zero_grad()
        objective(batch, None, step)[0].backward()
        optimizer.step()

    for module in network.eval().modules():
        if isinstance(module, torch.nn.BatchNorm2d):
            module.train()  # its running figures lag far behind so short a run
    with torch.no_grad():
        features = network.encode(batch.images[0], batch.sizes)
        for branch in network.branches:
            read, _ = greedy(branch.decoder, branch(features).memory, batch.lengths[0])
            for own, target, length in zip(read, batch.targets, batch.lengths, strict=True):
                assert own[:length].tolist() == target[:length].tolist()
