"""Pseudo-labels from the ensemble, and the places that come with them."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from networks import COMPACT, VOCABULARY, batch, constant_network, network
from torch.testing import assert_close

from semihmer.data.shards import ShardSet
from semihmer.latex.vocabulary import END_ID, Vocabulary
from semihmer.settings.training import AugmentSettings, CrossTrainSettings, TrainSettings
from semihmer.training.feed import Feed, Position, Recipe
from semihmer.training.objective import Objective
from semihmer.training.teacher import PseudoLabels, Teacher, carried, peaks

# Over: end, start, a, b, {, }, ^
SURE_OF_END = [0.7, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
PREFERS_A = [0.3, 0.05, 0.45, 0.05, 0.05, 0.05, 0.05]


def unlabeled_terms(net, averaged=None, **phase):
    settings = CrossTrainSettings(teacher="ensemble", **phase)
    return Objective(net, TrainSettings(), settings, 5, averaged=averaged)(batch(), batch(1), 1)[1]


def test_the_ensemble_teaches_both_branches_by_its_mean_logits():
    net = constant_network(SURE_OF_END, PREFERS_A)
    # The geometric means are 0.458 for the end and 0.15 for a, out of 0.858: the end has 0.534.
    loss = unlabeled_terms(net, confidence=0.53)["pseudo_unlabeled"]
    assert loss.item() == pytest.approx(-math.log(0.7) - math.log(0.3))
    assert unlabeled_terms(net, confidence=0.54)["pseudo_kept"] == 0


def test_the_averaged_weights_teach_and_take_no_gradient():
    pupil, averaged = (constant_network(d, d) for d in (PREFERS_A, SURE_OF_END))
    terms = unlabeled_terms(pupil, averaged)
    assert terms["pseudo_unlabeled"].item() == pytest.approx(-2 * math.log(0.3))
    step = Objective(
        pupil, TrainSettings(), CrossTrainSettings(teacher="ensemble"), 5, False, averaged
    )
    assert set(step.parameters()) == set(pupil.parameters())


def test_the_teacher_reads_the_rendered_images_where_a_batch_has_them():
    teacher = Teacher(network(**COMPACT), 4, False)
    read = teacher.labels(replace(batch(0), as_rendered=batch(1)), [0, 1]).confidence
    assert_close(read, teacher.labels(batch(1), [0, 1]).confidence)
    assert not torch.equal(read, teacher.labels(batch(0), [0, 1]).confidence)


def test_guidance_teaches_the_counting_module_only_inked_pseudo_labels(monkeypatch):
    def counting_gradient(token, guided):
        tokens, places = torch.tensor([[token, END_ID]] * 3), torch.full((3, 2, 2), 9.0)
        labels = PseudoLabels(tokens, torch.ones(3, 2), places)
        monkeypatch.setattr(Teacher, "labels", lambda *_: labels)
        net, phase = (
            network(**COMPACT),
            CrossTrainSettings(pseudo_guidance=guided, **{"lambda": 1.0}),
        )
        step = Objective(net, TrainSettings(counting_guidance=1), phase, 5)
        step(batch(), batch(1), 0)[0].backward()
        return net.branches[1].counting[0].classifier.bias.grad

    letter, brace = VOCABULARY.encode(["a", "{"])[:2]
    added = counting_gradient(letter, True) - counting_gradient(letter, False)
    assert added.argmin() == letter
    assert added[letter] < -0.5
    assert_close(counting_gradient(brace, True), counting_gradient(brace, False))


def test_a_peak_ignores_faint_glances_and_lies_between_equal_cells():
    attention = torch.zeros(1, 1, 3, 10)
    attention[0, 0, 2, 6:8], attention[0, 0, 0, 0] = 0.45, 0.1
    assert peaks(attention.flatten(2), (3, 10)).flatten().tolist() == pytest.approx(
        [6.5, 2], abs=0.05
    )


@pytest.fixture(scope="module")
def shards(finished):
    return ShardSet(finished / "data/shards/unlabeled/sample")


def first_step(finished, shards, augment, **phase):
    labelled = ShardSet(finished / "data/shards/labelled/train")
    recipe = Recipe(TrainSettings(), augment, CrossTrainSettings(teacher="ensemble", **phase))
    feed = Feed(labelled, shards, Vocabulary(labelled.tokens), recipe, 2)
    return next(feed.steps(Position(0, 0)))


def test_places_on_the_teachers_ink_land_on_the_pupils(finished, shards):
    augment = AugmentSettings(zoom=0.7, slant=0.3, warp_strength=0.2)
    pupil = first_step(finished, shards, augment, unlabeled_strength=1.5).unlabeled
    plain, distances = pupil.as_rendered, []
    assert plain.ids == pupil.ids
    for row in range(len(pupil.ids)):
        before, after = (
            (b.images[0, row, 0] > 0.5).nonzero().flip(1).float() for b in (plain, pupil)
        )
        landed = carried(before[None], plain.centres[0, row, None], pupil.centres[0, row, None])[0]
        distances.append([torch.cdist(p, after).min(1).values.mean() for p in (before, landed)])
    unmoved, moved = np.mean(distances, 0)
    assert moved < 0.1 * shards.render.symbol_size < unmoved


def test_zoom_shrinks_the_training_views_alone(finished, shards):
    pupil = first_step(finished, shards, AugmentSettings(zoom=0.6)).unlabeled
    rendered = {shards[i].id: shards.sizes[i].tolist() for i in range(len(shards))}
    assert pupil.as_rendered.sizes.tolist() == [rendered[name] for name in pupil.ids]
    small, large = (
        b.sizes[:, 1].sum() - len(b.ids) * 2 * shards.render.margin
        for b in (pupil, pupil.as_rendered)
    )
    assert small / large == pytest.approx(0.6, abs=0.05)
