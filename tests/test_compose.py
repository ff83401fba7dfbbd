"""Composed handwriting, from generated ink whose layout is known."""

from collections import Counter
from random import Random

import cv2
import numpy as np
import pytest
from inks import handwritten, inkml, write_files

from semihmer.augment.views import Augmenter
from semihmer.compose.bank import Bank
from semihmer.compose.composer import handwrite
from semihmer.compose.corpus import compose, composer_for
from semihmer.compose.geometry import box_of
from semihmer.compose.hand import Hand
from semihmer.compose.printing import printed
from semihmer.compose.wording import Wording
from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.latex.normalise import normalise
from semihmer.latex.parser import parse
from semihmer.latex.tokens import INKLESS, MATRIX
from semihmer.latex.tree import tokens_of
from semihmer.latex.vocabulary import END_ID, Vocabulary
from semihmer.settings.compose import ComposeSettings
from semihmer.settings.render import RenderSettings
from semihmer.settings.shard import ShardSettings
from semihmer.settings.sources import Source, SplitSettings
from semihmer.settings.training import AugmentSettings, PhaseSettings, TrainSettings
from semihmer.sources.ingest import ingest
from semihmer.sources.split import split
from semihmer.training.feed import Feed, Position, Recipe, collate

RENDER = RenderSettings(symbol_size=12, pen_width=1.25, margin=4)
TRAIN = {f"{seed}.inkml": handwritten(seed) for seed in range(120)}
TEST = ["a + b", "x ^ { 2 }", "7 1 7 1 = 7 1 7 1 7"]
VALIDATION = ["c - k"]
LISTED = [
    r"$\left. a+b \right.$",
    "x^2.",
    "7171=71717",
    "n n n n n n n n = c-k = t t t t t t t t",  # only a cut makes the validation formula
    r"\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}",
    r"\bar{z} \in \omega_1",
]


def prepared(folder, train=TRAIN, test=TEST, listed=LISTED, symbols=None):
    def labelled(truths, y):
        return {f"{i}.inkml": inkml(f"0 0, {i} {y}, 90 9", truth=t) for i, t in enumerate(truths)}

    sources = {"train": train, "test": labelled(test, 50), "validation": labelled(VALIDATION, 70)}
    sources |= {"formulas": {"list.txt": "\n".join(listed).encode()}} if listed else {}
    sources |= {"symbols": symbols} if symbols else {}
    for role, files in sources.items():
        source = Source(role=role, path=str(write_files(folder / "raw" / role, files)))
        ingest(source, folder / role, 1)
    split([folder / role for role in sources], folder / "split", SplitSettings())
    return folder / "split"


def composed(sets, target, processes=1, **settings):
    compose(sets, target, ComposeSettings(**settings), RENDER, ShardSettings(), processes)
    shards = ShardSet(target)
    return [shards[index] for index in range(len(shards))]


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    return prepared(tmp_path_factory.mktemp("compose"))


def test_no_validation_or_test_formula_is_composed_even_after_cutting(sets, tmp_path, capsys):
    samples = composed(sets, tmp_path, count=600, max_tokens=9, renaming=0)
    formulas = {" ".join(sample.tokens) for sample in samples}
    assert not formulas & {*TEST, *VALIDATION}
    assert not any("7 1 7 1" in formula for formula in formulas)  # nor a piece of a listed one
    assert {"n n n n n n n n", "t t t t t t t t"} <= formulas
    said = capsys.readouterr().err
    assert "removing 3 that are in a validation or test set" in said
    assert "removed 0 more" not in said


def test_without_the_held_out_sets_those_formulas_are_composed(tmp_path):
    samples = composed(prepared(tmp_path, test=["y"]), tmp_path / "out", count=400, renaming=0)
    assert set(TEST) <= {" ".join(sample.tokens) for sample in samples}


def test_each_stroke_belongs_to_one_token_and_the_vocabulary_stays(sets, tmp_path):
    known = {*r"0 1 2 3 4 5 6 7 8 9 a b c k n t x y z \alpha \pi + - = ( ) \frac \sqrt".split()}
    for sample in composed(sets, tmp_path, count=200):
        assert normalise(" ".join(sample.tokens)) == sample.tokens
        assert set(sample.tokens) <= known | INKLESS
        assert [bool(own) for own in sample.token_strokes] == [t in known for t in sample.tokens]
        owned = sorted(index for own in sample.token_strokes for index in own)
        assert owned == list(range(len(sample.strokes)))


def test_a_tokens_strokes_are_that_symbols():
    bank, tokens = Bank({}), ["a", "b", "2", r"\frac", "+"]
    for count, token in enumerate(tokens, 2):  # told apart by their number of points
        bank.add("writer", token, [np.linspace((0, -0.5), (0.6, 0.5), count)])
    latex = r"a^{2+b}\frac{b_2}{a}"
    strokes, links = handwrite(parse(latex), Hand(bank, 0.1, Random(0)))
    points = {token: count for count, token in enumerate(tokens, 2)}
    for token, own in zip(normalise(latex), links, strict=True):
        written = [len(strokes[index]) for index in own]
        assert written == ([] if token in INKLESS else [points[token]])


@pytest.fixture(scope="module")
def boxes(sets):
    bank = composer_for(sets, ComposeSettings(), RENDER).bank
    for token, source in {r"\sum": "z", "<": "c", "s": "5", r"\rightarrow": "-"}.items():
        bank.add("", token, next(iter(bank.symbols[source].values()))[0])

    def of(latex, seed):
        strokes, links = handwrite(parse(latex), Hand(bank, 0.1, Random(seed)))
        pairs = zip(normalise(latex), links, strict=True)
        return {token: box_of([strokes[index] for index in own]) for token, own in pairs if own}

    return of


@pytest.mark.parametrize("seed", range(8))
def test_structures_are_laid_out_as_they_are_read(boxes, seed):
    b = boxes("x_1^2 y", seed)
    assert b["2"].middle < b["x"].middle < b["1"].middle
    assert b["x"].centre < b["2"].centre < b["y"].left

    b = boxes(r"\frac{12}{3}", seed)
    assert b["1"].bottom <= b[r"\frac"].top + 1e-5 and b[r"\frac"].bottom <= b["3"].top + 1e-5
    assert b[r"\frac"].left < b["3"].centre < b[r"\frac"].right

    b = boxes(r"\sqrt[3]{x+1}", seed)
    assert b[r"\sqrt"].top < b["1"].top and b[r"\sqrt"].right > b["+"].right
    assert b["3"].right < b["x"].left and b["3"].middle < b["x"].middle

    b = boxes(r"\sum_k^n \bar{a} \underline{b}", seed)
    assert b["n"].middle < b[r"\sum"].middle < b["k"].middle
    assert b[r"\bar"].bottom < b["a"].top and b["b"].bottom < b[r"\underline"].top

    b = boxes(r"\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}", seed)
    assert b["1"].bottom < b["3"].top and b["3"].right < b["4"].left
    assert b["("].top < b["1"].middle and b[")"].bottom > b["4"].middle

    b = boxes(r"\binom{n}{k}", seed)
    assert b[r"\binom"].left < b["n"].left and b["n"].bottom < b["k"].top


def test_sizes_and_offsets_come_from_the_ink(sets):
    # The generated writers' font has digits 10 high and letters 6, and scripts at 0.58 to 0.75.
    bank = composer_for(sets, ComposeSettings(), RENDER).bank
    heights = [box_of(own).height for each in bank.symbols["x"].values() for own in each]
    assert np.median(heights) == pytest.approx(0.6, abs=0.07)
    assert bank.usual["x"].middle == pytest.approx(0.2, abs=0.07)
    assert 0.58 < bank.habits.medians()["^"][0] < 0.75


def test_lone_symbols_and_structures_can_join_the_vocabulary(tmp_path):
    omega = inkml("0 0, 2 9, 5 3, 8 9, 10 0", truth=r"\omega")
    sets = prepared(
        tmp_path, symbols={"omega.inkml": omega, "pair.inkml": inkml("0 0, 1 5", truth="ab")}
    )
    formulas = {
        " ".join(s.tokens)
        for s in composed(sets, tmp_path / "out", count=300, new_tokens=9, renaming=0)
    }
    assert r"\bar { z } \in \omega _ { 1 }" in formulas
    assert r"( \begin{matrix} 1 & 2 \\ 3 & 4 \end{matrix} )" in formulas


def test_a_binomial_is_mostly_worded_as_the_column_that_it_looks_like():
    wording = Wording(dict.fromkeys(["n", "k", "(", ")", MATRIX, r"\binom"], 1), 999, 0)
    worded = Counter(
        "".join(tokens_of(wording.fit(parse(r"\binom{n}{k}^n"), Random(seed))))
        for seed in range(100)
    )
    assert [text for text, _ in worded.most_common()] == [
        r"(\begin{matrix}n\\k\end{matrix})^{n}",
        r"\binom{n}{k}^{n}",
    ]


def test_without_a_list_the_training_labels_are_recombined(tmp_path):
    sets = prepared(tmp_path, listed=None)
    labels = set(composer_for(sets, ComposeSettings(), RENDER).formulas.usable)
    formulas = [" ".join(s.tokens) for s in composed(sets, tmp_path / "out", count=100, renaming=0)]
    assert sum(formula not in labels for formula in formulas) > 60


def test_processes_do_not_change_the_shards(sets, tmp_path):
    for processes in (1, 2):
        composed(sets, tmp_path / str(processes), processes, count=70)
    assert (tmp_path / "1/00000.tar").read_bytes() == (tmp_path / "2/00000.tar").read_bytes()


def test_ink_without_annotations_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(InputError, match=r"no symbol annotations.*compose\.count"):
        composed(prepared(tmp_path, train={"a.inkml": inkml()}), tmp_path / "out", count=1)


def test_each_epoch_takes_the_next_composed_formulas(finished):
    real, extra = (ShardSet(finished / "data/shards" / s) for s in ("labelled/train", "composed"))
    phase = PhaseSettings(epochs=2, composed_ratio=12 / len(real), views="all_weak")
    vocabulary = Vocabulary(real.tokens)
    feed = Feed(
        real, None, vocabulary, Recipe(TrainSettings(), AugmentSettings(), phase), 2, 0, extra
    )
    seen = [[], []]
    for step in feed.steps(Position(0, 0)):
        seen[step.position.epoch] += step.labelled.ids
    for epoch, ids in enumerate(seen):
        assert len(set(ids)) == len(ids) == len(real) + 12
        assert {f"composed_{12 * epoch + number}" for number in range(12)} <= set(ids)


def test_doodles_have_an_empty_label_and_no_guidance(sets, tmp_path):
    samples = composed(sets, tmp_path, count=200, doodles=0.3)
    doodles = [sample for sample in samples if sample.is_doodle]
    assert 30 < len(doodles) < 80
    assert all(sample.is_doodle != bool(sample.tokens) for sample in samples)
    vocabulary, rng = Vocabulary(ShardSet(tmp_path).tokens), np.random.default_rng(0)
    augmenter = Augmenter(AugmentSettings(slant=0.2), RENDER)
    batch = collate(doodles[:4], vocabulary, augmenter, [True], rng)
    assert batch.targets.tolist() == [[END_ID]] * 4
    assert batch.centres.isnan().all()
    assert all(image.any() for image in batch.images[0])


def test_a_printed_formula_is_a_picture_with_a_mark_for_each_symbol(sets, tmp_path):
    samples = composed(sets, tmp_path, count=12, printed=1.0)
    assert all(sample.is_picture and sample.tokens for sample in samples)
    assert cv2.connectedComponents(255 - printed(["7", "+", "4"], Random(0)))[0] == 1 + 3
    assert printed(normalise(LISTED[4]), Random(0)) is None
