"""Exporting a model, and making sure that the export reads as the model does.

Run this module to renew the default model's graphs.
"""

import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np

from semihmer.errors import InputError
from semihmer.export.bundle import write_bundle
from semihmer.export.checking import gaps
from semihmer.files import atomic_file, write_bytes
from semihmer.ink.inkml import read_inkml
from semihmer.ink.synthetic.formulas import random_formula
from semihmer.ink.synthetic.writer import Writer
from semihmer.model.parts import Parts
from semihmer.progress import say
from semihmer.reading.engine import Engine
from semihmer.reading.inputs import Input
from semihmer.reading.loading import SHIPPED, SHIPPED_GRAPHS
from semihmer.reading.onnx.model import load_exported
from semihmer.reading.preparing import PreparedLine, prepare
from semihmer.reading.pytorch.model import Model, load_model

_GENERATED = 8
_TOLERANCE = 0.02  # in logits; rounding makes far less


def export(source: Path, out: Path, parts: Parts = (), samples: Iterable[Input] = ()) -> None:
    """Checked on `samples` and on generated handwriting. Only an export that passes is written."""
    if out.resolve() == source.resolve():
        raise InputError(f"{out}: that is the model itself; name another file, such as model.zip")
    model = load_model(source, parts)
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder, "exported.zip")
        with trial.open("wb") as stream:
            try:
                write_bundle(model, source, stream)
            except RuntimeError as error:
                raise InputError(f"{source}: PyTorch cannot export it to ONNX: {error}") from error
        pages = [*samples, *_generated()]
        if fault := _difference(model, load_exported(trial).engine(), pages):
            raise InputError(f"{source}: its export does not read as it does: {fault}")
        write_bytes(out, trial.read_bytes())
    say(f"{out}: it reads {len(pages)} samples as PyTorch does")


def _generated() -> Iterable[Input]:
    for seed in range(_GENERATED):
        inkml = Writer(seed, np.random.default_rng(seed)).inkml(random_formula(Random(seed)))
        yield read_inkml(inkml).strokes


def _difference(model: Model, exported: Engine, pages: Sequence[Input]) -> str:
    original, lines = model.engine("cpu"), list[PreparedLine]()
    for page in pages:
        with suppress(InputError):  # the evaluate stage has named it
            lines += prepare(page, model.render, original.judges, model.reading.one_formula).lines
    try:
        part, gap = max(gaps(original, exported, model.reading, lines), key=lambda own: own[1])
    except Exception as error:  # ONNX Runtime's errors share no base class
        return str(error)
    return f"a score of the {part} differs by {gap:.2g}" if gap > _TOLERANCE else ""


if __name__ == "__main__":
    with atomic_file(SHIPPED_GRAPHS) as graphs:
        write_bundle(load_model(SHIPPED), SHIPPED, graphs, with_weights=False)
