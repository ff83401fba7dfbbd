"""The language model, and the order that it gives to readings."""

import math
import random
from dataclasses import replace
from itertools import permutations

import pytest
import torch
from inks import handwritten
from networks import CROHME

from semihmer import InputError, Recognizer
from semihmer.language.file import load_language, save_language
from semihmer.language.training import train_language
from semihmer.latex.normalise import normalise
from semihmer.latex.vocabulary import START_ID
from semihmer.reading.pytorch.model import load_model, save_model
from semihmer.reading.ranking import rescored
from semihmer.reading.search import Hypothesis
from semihmer.reading.settings import ReadingSettings
from semihmer.settings.language import LanguageSettings

# The second half repeats the first, which no pair of neighbours can tell.
SWAPS = [f"{a} + {b} = {b} + {a}" for a, b in permutations("abcxyz", 2)]
UNSEEN, BROKEN = "x + y = y + x".split(), "x + y = y + z".split()


@pytest.fixture(scope="module")
def language():
    seen = [formula for formula in SWAPS if formula.split() != UNSEEN]
    return train_language(seen, LanguageSettings(epochs=80), "cpu")


def test_it_learns_a_rule_that_pairs_do_not_show(language):
    right, wrong = language.plausibility([UNSEEN, BROKEN])
    assert right > wrong + 2


def test_a_token_is_predicted_from_earlier_ones_alone(language):
    first, second = language(language.ids([UNSEEN, "x + y = c c c".split()])).detach()
    assert torch.allclose(first[:5], second[:5], atol=1e-5)
    assert not torch.allclose(first[5], second[5], atol=1e-2)


def test_pairs_are_counted(language):
    plus, equals = language.vocabulary.encode("+=")[:2]
    letters = language.vocabulary.encode("abcxyz")[:-1]
    assert language.pairs.exp().sum(1) == pytest.approx(1, abs=1e-5)
    # 58 times a letter follows, and the prior adds 10 pairs, of which half end in one.
    assert language.pairs[plus, letters].exp().sum() == pytest.approx(63 / 68, abs=0.005)
    assert language.pairs[plus, equals].exp() < 0.02


def test_padding_and_unknown_tokens_are_harmless(language):
    (alone,) = language.plausibility([["x"]])
    together = language.plausibility([["x"], UNSEEN, [r"\aleph"], [r"\beth"], []])
    assert together[0] == pytest.approx(alone, abs=1e-4)
    assert together[2] == pytest.approx(together[3]) and all(map(math.isfinite, together))


def test_readings_that_begin_alike_score_as_they_do_alone(language):
    def alone(tokens):
        (ids,) = language.ids([tokens])
        whole = language(ids[None])[0].detach().log_softmax(-1)
        pairs = language.pairs[[START_ID, *ids[:-1].tolist()]]
        return (whole - pairs)[range(len(ids)), ids].sum().item()

    rng = random.Random(0)
    for _ in range(30):
        beam = [UNSEEN[: rng.randrange(8)] + rng.choices("x+", k=rng.randrange(4)) for _ in "12345"]
        assert language.plausibility(beam) == pytest.approx([*map(alone, beam)], abs=1e-3)


def test_it_decides_close_calls_only(language):
    def best(lead, weight=0.5, ended=True):
        found = [Hypothesis(BROKEN, -1, True), Hypothesis(UNSEEN, -1 - lead, ended)]
        ordered = rescored(found, language, weight)
        assert len(ordered) == 2
        return ordered[0].tokens

    assert best(0.5) == UNSEEN
    assert best(0.5, weight=0) == best(0.5, ended=False) == best(8) == BROKEN


def test_its_file_keeps_it_and_a_damaged_one_is_named(language, tmp_path):
    save_language(language, path := tmp_path / "language.safetensors")
    assert load_language(path).plausibility([UNSEEN]) == language.plausibility([UNSEEN])
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(InputError, match=r"language\.safetensors: damaged"):
        load_language(path)


def test_a_model_file_carries_it_to_the_recogniser(tmp_path):
    plain = load_model(CROHME)
    read = Recognizer(plain).batch(inks := [*map(handwritten, range(12))])
    ink, first = min(zip(inks, read, strict=True), key=lambda pair: pair[1].confidence)
    rival = normalise(first.alternatives[0])
    thrice = [" ".join(rival * times) for times in (1, 2, 3)]  # or its tokens would count as rare
    taught = train_language(thrice, LanguageSettings(epochs=15), "cpu")
    model = replace(plain, language=taught, reading=ReadingSettings(language_weight=2))
    save_model(model, tmp_path / "model.safetensors")
    assert Recognizer.load(tmp_path / "model.safetensors")(ink).tokens == rival != first.tokens


def test_no_formulas_is_a_clear_error():
    with pytest.raises(InputError, match=r"language\.epochs"):
        train_language([], LanguageSettings(epochs=1))
