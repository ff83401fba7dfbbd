"""The detector's training examples: varied windows on real pages and on composed ones."""

from collections.abc import Iterable, Sequence
from random import Random

import cv2
import numpy as np

from semihmer.augment.photograph.clutter import ruling
from semihmer.augment.photograph.pens import smooth_noise
from semihmer.data.sample import Sample
from semihmer.detector.composing import Hand, composed_page
from semihmer.detector.lettering import Lettering
from semihmer.detector.pages import Page, formulas_of, words_of
from semihmer.detector.view import SYMBOL, strengthened
from semihmer.errors import InputError
from semihmer.ink.drawing import Image, scaled

WINDOW = (288, 448)  # height and width

_REAL_SHARE = 0.55
_OWN_HAND_SHARE = 0.35  # of composed pages, whose formulas and words are from one real page
_ZOOM_SPREAD = 0.22
_FEWEST_SYMBOLS = 3  # a shorter run cannot be told from a word or a number


class Examples:
    def __init__(
        self, pages: Sequence[Page], samples: Iterable[Sample], symbol_size: float
    ) -> None:
        """`samples` are labelled formulas, drawn at `symbol_size`."""
        self._pages, self._lettering, formulas = pages, Lettering(), []
        for sample in samples:
            self._lettering.learn(sample)
            if sum(token not in "{}^_" for token in sample.tokens) >= _FEWEST_SYMBOLS:
                formulas.append(_trimmed(strengthened(scaled(sample.image, SYMBOL / symbol_size))))
        if not formulas:
            raise InputError(f"detector.steps: no label has {_FEWEST_SYMBOLS} symbols or more")
        hands = [Hand(formulas_of(page), words_of(page)) for page in pages]
        self._hands = [hand for hand in hands if len(hand.formulas) > 3 and len(hand.words) > 3]
        self._everyone = Hand(formulas, [word for hand in hands for word in hand.words])
        # Full pages come up more often, but never so often that a few writers take over.
        self._weights = [(len(page.boxes) + 1) ** 0.5 for page in pages]

    def __call__(self, rng: Random) -> Page:
        zoom = rng.lognormvariate(0, _ZOOM_SPREAD)
        if self._pages and rng.random() < _REAL_SHARE:
            (page,) = rng.choices(self._pages, self._weights)
            centre = _somewhere(page, zoom, rng)
        else:
            is_own = self._hands and rng.random() < _OWN_HAND_SHARE
            hand = rng.choice(self._hands) if is_own else self._everyone
            height, width = (round(length / zoom) for length in WINDOW)
            page = composed_page((height, width), hand, self._lettering, rng)
            centre = width / 2, height / 2
        view, boxes = _window(page, centre, zoom, rng)
        return Page(_worn(view, rng), boxes)


def _trimmed(image: Image) -> Image:
    x, y, width, height = cv2.boundingRect((image > 0.4 * image.max()).astype(np.uint8))
    return np.pad(image[y : y + height, x : x + width], 2)


def _somewhere(page: Page, zoom: float, rng: Random) -> tuple[float, float]:
    """A window's centre: mostly near a formula, and never far beyond the page."""
    size, window = np.array(page.view.shape[::-1]), np.array(WINDOW[::-1]) / zoom
    centre = size * (rng.random(), rng.random())
    if len(page.boxes) and rng.random() < 0.7:
        box = page.boxes[rng.randrange(len(page.boxes))]
        centre = (box[:2] + box[2:]) / 2 + window * (rng.uniform(-0.4, 0.4), rng.uniform(-0.4, 0.4))
    edge = np.minimum(0.4 * window, size / 2)
    x, y = centre.clip(edge, size - edge).tolist()
    return x, y


def _window(page: Page, centre: tuple[float, float], zoom: float, rng: Random) -> Page:
    """Stretched, slanted and slightly turned, as another hand would write it."""
    stretch, slant, turn = rng.lognormvariate(0, 0.13), rng.gauss(0, 0.12), rng.gauss(0, 0.012)
    linear = zoom * np.array([[stretch, slant], [turn, 1]])
    shift = np.array(WINDOW[::-1]) / 2 - linear @ centre
    view = cv2.warpAffine(page.view, np.c_[linear, shift], WINDOW[::-1])
    middles = (page.boxes[:, :2] + page.boxes[:, 2:]) / 2 @ linear.T + shift
    # Ink seldom fills a box's corners, so slanting widens it by only half as much.
    growth = (np.abs(linear) + np.diag(np.diag(linear))) / 2
    halves = (page.boxes[:, 2:] - page.boxes[:, :2]) / 2 @ growth.T
    return Page(np.asarray(view, np.uint8), np.c_[middles - halves, middles + halves])


def _worn(view: Image, rng: Random) -> Image:
    """With another pen, on other paper."""
    numbers = np.random.default_rng(rng.getrandbits(32))
    if rng.random() < 0.25:
        bolder = cv2.dilate(view, np.ones((2, 2), np.uint8))
        view = np.asarray(cv2.addWeighted(view, 0.3, bolder, 0.7, 0), np.uint8)
    curve = np.linspace(0, 1, 256, dtype=np.float32) ** rng.lognormvariate(0, 0.35)
    ink = np.asarray(cv2.LUT(view, curve), np.float32)
    if rng.random() < 0.3:
        ink *= 0.75 + 0.25 * smooth_noise(WINDOW, rng.uniform(10, 120), numbers)
    if rng.random() < 0.2:
        ink = np.maximum(ink, ruling(WINDOW, 1.3 * SYMBOL, numbers) * rng.uniform(0.15, 0.9))
    if rng.random() < 0.2:
        ink = np.maximum(ink, smooth_noise(WINDOW, 1.5, numbers) * rng.uniform(0.05, 0.35))
    return np.asarray(cv2.convertScaleAbs(ink, alpha=255), np.uint8)
