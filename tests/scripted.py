"""A recogniser whose readings are fixed, for tests of what is built on top of one."""

import numpy as np
from inks import DRAWN_TOKENS
from pictures import CLEAN

from semihmer import Recognizer
from semihmer.latex.vocabulary import END_ID, Vocabulary
from semihmer.layout.judges import shipped_judges
from semihmer.reading.settings import ReadingSettings
from semihmer.settings.render import RenderSettings

VOCABULARY = Vocabulary([*DRAWN_TOKENS, "y", "z"])
FIRST_TOKEN = {"x": 0.8, "y": 0.15, "z": 0.05}

_WIDE = 1.1 * CLEAN.shape[1] / CLEAN.shape[0]


class Scripted:
    """Reads DRAWN_TOKENS in every image, and a further 1 in one that is wider than theirs."""

    render, reading = RenderSettings(), ReadingSettings()
    vocabulary, branches, language, identity = VOCABULARY, 1, None, "scripted"
    batch_cost = 35_000

    def __init__(self):
        self.judges = shipped_judges()

    def engine(self, device):
        return self

    def most_forks(self, wanted):
        return 1

    def encode(self, views):
        is_wide = [image.shape[1] > _WIDE * len(image) for image in views[0]]
        scripts = [VOCABULARY.encode(DRAWN_TOKENS + ["1"] * own) for own in is_wide]
        return Steps(scripts, [np.argwhere(image.T) for image in views[0]])


class Steps:
    """Its attention runs along the ink from left to right."""

    def __init__(self, scripts, inks):
        self.scripts, self.inks, self.done = scripts, inks, 0

    def start(self, branches):
        return self

    def step(self, previous):
        logits = np.full((*previous.shape, len(VOCABULARY)), -30.0)
        for row, script in zip(logits, self.scripts, strict=True):
            row[:, script[self.done] if self.done < len(script) else END_ID] = 0
        if not self.done:
            logits[..., VOCABULARY.encode(FIRST_TOKEN)[:-1]] = np.log([*FIRST_TOKEN.values()])
        share = min((self.done + 0.5) / len(DRAWN_TOKENS), 0.99)
        places = np.array([[ink[int(share * len(ink))]] for ink in self.inks], float)
        self.done += 1
        return logits, places.repeat(previous.shape[1], 1)

    def keep(self, images, parents):
        self.scripts = [self.scripts[image] for image in images]
        self.inks = [self.inks[image] for image in images]


def scripted_recognizer():
    return Recognizer(Scripted())
