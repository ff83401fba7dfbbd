"""A model's scores on the test sets, with its decoder chosen on validation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from semihmer.data.selection import ranking
from semihmer.evaluation.calibration import calibration
from semihmer.evaluation.labelled import LabelledSet, Readings, read_set
from semihmer.evaluation.metrics import Scores
from semihmer.evaluation.tables import SCORE_COLUMNS, markdown_table, score_cells
from semihmer.files import write_json, write_text
from semihmer.latex.captions import write_captions
from semihmer.model.hardware import tune_process
from semihmer.progress import say
from semihmer.reading.pytorch.model import Model
from semihmer.reading.reader import Reader
from semihmer.reading.settings import DecoderName, ReadingSettings
from semihmer.settings.evaluate import EvaluateSettings

ByDecoder = Mapping[DecoderName, Scores]


def evaluate(
    model: Model,
    validation: Sequence[LabelledSet],
    tests: Sequence[LabelledSet],
    settings: EvaluateSettings,
    results: Path,
    device: str = "auto",
    processes: int = 0,
) -> Model:
    """Writes metrics.json, decoders.json, scores.md and predictions/.

    Returns the model with a calibrated confidence, set to read as it did for metrics.json.
    """
    tune_process()
    reader = Reader(model, device, ReadingSettings(**settings.model_dump()))
    read = {
        own.name: _read_and_write(reader, own, results / "predictions" / own.name, processes)
        for own in (*validation, *tests)
    }
    scores = {name: {d: own.scores(d) for d in reader.decoders} for name, own in read.items()}
    choosing = [own.name for own in validation]
    best = _best_decoder([scores[name] for name in choosing], bool(validation[0].role))
    chosen = {"decoder": best, "calibration": calibration([read[name] for name in choosing], best)}
    ready = replace(model, reading=reader.settings.model_copy(update=chosen))

    write_json(results / "metrics.json", {test.name: scores[test.name][best] for test in tests})
    write_json(
        results / "decoders.json", {"headline": best, "validation": choosing, "scores": scores}
    )
    is_synthetic = model.synthetic or any(test.synthetic for test in tests)
    write_text(results / "scores.md", _summary(ready, scores, is_synthetic))
    return ready


def _read_and_write(
    reader: Reader, labelled: LabelledSet, folder: Path, processes: int
) -> Readings:
    readings = read_set(reader, labelled, reader.decoders, processes)
    for name, tokens in readings.truth.items():
        if unknown := reader.vocabulary.unknown(tokens):
            say(f"warning: {labelled.name}: {name} counts as wrong: unknown {' '.join(unknown)}")
    for name, fault in readings.faults.items():
        say(f"warning: {labelled.name}: {name} counts as wrong: {fault}")
    write_captions(folder / "truth.txt", dict(sorted(readings.truth.items())))
    for decoder in reader.decoders:
        write_captions(folder / f"{decoder}.txt", dict(sorted(readings.tokens(decoder).items())))
    return readings


def _best_decoder(sets: Sequence[ByDecoder], named: bool) -> DecoderName:
    def merit(decoder: DecoderName) -> tuple[list[float], bool]:
        exprate = fmean(own[decoder]["exprate"] for own in sets)
        errors = fmean(own[decoder]["token_errors"] for own in sets) if named else 0
        return ranking(exprate, errors, named), decoder == "ensemble"

    return max(sets[0], key=merit)


def _summary(model: Model, scores: Mapping[str, ByDecoder], is_synthetic: bool) -> str:
    settings, best = model.reading, model.reading.decoder
    search = "greedy" if settings.beam == 1 else f"beam {settings.beam}"
    if len(settings.sizes) > 1:
        search += (
            f", {'pictures ' * (settings.ink_sizes == 'middle')}at {len(settings.sizes)} sizes"
        )
    if model.language and settings.language_weight and settings.beam > 1:
        search += ", with the language model"
    text = f"Scores in percent of the decoder that won on validation: {best}, {search}.\n"
    if is_synthetic:
        text += "The data is synthetic: these scores say nothing about real handwriting.\n"
    others = [decoder for decoder in next(iter(scores.values())) if decoder != best]
    header = ["Set", *SCORE_COLUMNS, *(f"{decoder} ExpRate" for decoder in others)]
    rows = [
        [name, *score_cells(own[best]), *(f"{own[other]['exprate']:.2f}" for other in others)]
        for name, own in scores.items()
    ]
    return f"{text}\n{markdown_table(header, rows)}"
