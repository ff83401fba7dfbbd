"""What a reading must not get wrong in silence."""

import numpy as np
import pytest
from inks import DRAWN, DRAWN_TOKENS
from scripted import Scripted, Steps, scripted_recognizer

from semihmer.reading.overlooked import has_overlooked_writing
from semihmer.reading.ranking import rescored
from semihmer.reading.search import Hypothesis
from semihmer.reading.settings import ReadingSettings

SYMBOL = 20


def marks(*boxes):
    image = np.zeros((40, 400), np.uint8)
    for left, width, height in boxes:
        image[5 : 5 + height, left : left + width] = 255
    return image


@pytest.mark.parametrize(
    ("further", "overlooked"),
    [
        ([(100, 12, 20), (120, 12, 20)], True),
        ([(100, 12, 20)], False),
        ([(24, 4, 20), (32, 4, 20)], False),  # the letters of \sin are one token
        ([(100, 3, 3), (120, 3, 3)], False),
        ([(100, 100, 12), (220, 100, 12)], False),
    ],
)
def test_only_several_symbols_far_from_every_token_count(further, overlooked):
    image = marks((10, 12, 20), *further)
    assert has_overlooked_writing(image, [(16, 15)], SYMBOL) is overlooked


def test_a_sure_reading_of_only_the_first_of_two_formulas_is_doubtful(monkeypatch):
    second = [[(x + 600, y) for x, y in stroke] for stroke in DRAWN]
    assert not scripted_recognizer()(DRAWN).doubtful

    def first_half(self, views):
        image = views[0][0]
        script = self.vocabulary.encode(DRAWN_TOKENS)
        return Steps([script], [np.argwhere(image.T[: image.shape[1] // 2])])

    monkeypatch.setattr(Scripted, "encode", first_half)
    monkeypatch.setattr(Scripted, "reading", ReadingSettings(one_formula=True))
    read = scripted_recognizer()([*DRAWN, *second])
    assert (read.tokens, read.confidence) == (DRAWN_TOKENS, 0.8)
    assert read.doubt == "the reading leaves out some of the writing"


class LikesPairs:
    def plausibility(self, formulas):
        return [10.0 * (own.count("(") == own.count(")")) for own in formulas]


@pytest.mark.parametrize(
    ("seen", "paired", "stays"),
    [
        ("[ 1 , 5 )", "[ 1 , 5 ]", True),
        (
            r"x \in ( - \infty ; \frac { 1 } { 2 } ]",
            r"x \in ( - \infty ; \frac { 1 } { 2 } )",
            True,
        ),
        ("f ( x , y ]", "f ( x , y )", False),
        ("( x + 1 ]", "( x + 1 )", False),
        ("( 1 , 2 , 3 ]", "( 1 , 2 , 3 )", False),
    ],
)
def test_the_language_model_pairs_brackets_but_leaves_an_interval_half_open(seen, paired, stays):
    found = [Hypothesis(seen.split(), -1, True), Hypothesis(paired.split(), -2, True)]
    assert rescored(found, LikesPairs(), 0.3)[0].tokens == (seen if stays else paired).split()
