"""A model's scores on the test sets, with its decoder chosen on validation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from semihmer.data.selection import ranking
from semihmer.evaluation.calibration import calibration
from semihmer.evaluation.labelled import LabelledSet, Readings, read_set
from semihmer.evaluation.metrics import Scores
from semihmer.evaluation.starting_model import starting_scores, verdict_on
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
    start: Model | None = None,
) -> Model:
    """Writes metrics.json, decoders.json, scores.md and predictions/.

    Returns the model with a calibrated confidence, set to read as it did for metrics.json.
    `start` is the model that it was adapted from, which is scored beside it.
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
    earlier = start.reading.calibration if start else None
    weights = calibration([read[name] for name in choosing], best, earlier)
    chosen = {"decoder": best, "calibration": weights}
    ready = replace(model, reading=reader.settings.model_copy(update=chosen))

    headline, before, verdict = {name: own[best] for name, own in scores.items()}, {}, ""
    if start:
        before = starting_scores(start, settings, [*validation, *tests], results, device, processes)
        verdict = verdict_on(model, start, headline, before, choosing)
    write_json(results / "metrics.json", headline)
    details = {"headline": best, "validation": choosing, "scores": scores}
    write_json(results / "decoders.json", details | {"start": before, "verdict": verdict})
    is_synthetic = model.synthetic or any(test.synthetic for test in tests)
    write_text(results / "scores.md", _summary(ready, scores, before, verdict, is_synthetic))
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


def _summary(
    model: Model,
    scores: Mapping[str, ByDecoder],
    before: Mapping[str, Scores],
    verdict: str,
    is_synthetic: bool,
) -> str:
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
    rows = []
    for name, own in scores.items():
        rows.append([name, *score_cells(own[best]), *(f"{own[d]['exprate']:.2f}" for d in others)])
        if before:
            rows.append(
                [f"{name}, starting model", *score_cells(before[name]), *[""] * len(others)]
            )
    return "\n".join([text, markdown_table(header, rows), *([f"{verdict}\n"] if verdict else [])])
