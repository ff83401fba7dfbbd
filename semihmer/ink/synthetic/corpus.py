"""Tars of generated InkML for training, testing and the unlabeled pool."""

import io
import tarfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from random import Random

import numpy as np

from semihmer.files import atomic_file
from semihmer.ink.synthetic.formulas import Node, random_formula
from semihmer.ink.synthetic.writer import Writer
from semihmer.progress import say, tracked
from semihmer.settings.sources import GenerateSettings

_WRITERS_PER_SET = 100


def generate(settings: GenerateSettings, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    counts = {"train": settings.train, "test": settings.test, "unlabeled": settings.unlabeled}
    for number, (name, count) in enumerate(counts.items()):
        if not count:
            continue
        rng = np.random.default_rng([settings.seed, number])
        drawn = _formulas(Random(f"{settings.seed} {name}"), name == "test")
        formulas = islice((own for own in drawn if own.symbols() <= settings.max_symbols), count)
        with atomic_file(folder / f"{name}.tar") as stream, tarfile.open(None, "w", stream) as tar:
            for index, formula in enumerate(tracked(formulas, f"generate {name}", count)):
                writer = Writer(number * _WRITERS_PER_SET + index % _WRITERS_PER_SET, rng)
                content, member = writer.inkml(formula), tarfile.TarInfo(f"{name}_{index}.inkml")
                member.size = len(content)
                tar.addfile(member, io.BytesIO(content))
        say(f"generated {count:,} synthetic formulas for {name}")


def _formulas(rng: Random, for_test: bool) -> Iterator[Node]:
    """A formula's text alone decides whether it is a test formula, so the sets cannot overlap."""
    while True:
        formula = random_formula(rng)
        if (zlib.crc32(formula.latex().encode()) % 5 == 0) == for_test:
            yield formula
