"""A model's scores on the test sets, with the headline decoder chosen on validation."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import torch

from semihmer.data.batching import reading_batches
from semihmer.data.selection import ranking
from semihmer.data.shards import ShardSet
from semihmer.evaluation.metrics import Scores, score_captions
from semihmer.evaluation.tables import SCORE_COLUMNS, markdown_table, score_cells
from semihmer.files import write_json, write_text
from semihmer.language.network import LanguageModel
from semihmer.language.rescoring import rescored
from semihmer.latex.captions import write_captions
from semihmer.model.beam import BeamSearch
from semihmer.model.file import Model
from semihmer.model.hardware import best_device, tune_process
from semihmer.model.network import Network
from semihmer.model.reader import memories_at
from semihmer.progress import say, tracked
from semihmer.settings.evaluate import EvaluateSettings

Captions = dict[str, list[str]]


def evaluate(
    model: Model,
    validation: ShardSet | Sequence[ShardSet],
    tests: Sequence[ShardSet],
    settings: EvaluateSettings,
    results: Path,
    device: str = "auto",
) -> str:
    """Writes metrics.json, decoders.json, scores.md and predictions/, and returns the table."""
    tune_process()
    model.network.to(best_device(wanted=device))
    choosing = [validation] if isinstance(validation, ShardSet) else validation
    scores = {
        shards.name: _score_set(model, shards, settings, results / "predictions" / shards.name)
        for shards in (*choosing, *tests)
    }
    best = _best_decoder([scores[shards.name] for shards in choosing], bool(choosing[0].role))
    others = [name for name in scores[choosing[0].name] if name != best]
    rows = [
        [name, *score_cells(own[best]), *(f"{own[other]['exprate']:.2f}" for other in others)]
        for name, own in scores.items()
    ]
    search = "greedy" if settings.beam == 1 else f"beam {settings.beam}"
    if len(settings.sizes) > 1:
        search += f", at {len(settings.sizes)} sizes"
    if model.language and settings.language_weight and settings.beam > 1:
        search += ", with the language model"
    text = f"Scores in percent of the decoder that won on validation: {best}, {search}.\n"
    if model.synthetic or any(shards.synthetic for shards in tests):
        text += "The data is synthetic: these scores say nothing about real handwriting.\n"
    header = ["Set", *SCORE_COLUMNS, *(f"{name} ExpRate" for name in others)]
    text += "\n" + markdown_table(header, rows)

    write_json(results / "metrics.json", {test.name: scores[test.name][best] for test in tests})
    write_json(
        results / "decoders.json",
        {"headline": best, "validation": [shards.name for shards in choosing], "scores": scores},
    )
    write_text(results / "scores.md", text)
    return text


def _best_decoder(sets: Sequence[dict[str, Scores]], named: bool) -> str:
    def merit(decoder: str) -> tuple[list[float], bool]:
        exprate = fmean(own[decoder]["exprate"] for own in sets)
        errors = fmean(own[decoder]["token_errors"] for own in sets) if named else 0
        return ranking(exprate, errors, named), decoder == "ensemble"

    return max(sets[0], key=merit)


def _score_set(
    model: Model, shards: ShardSet, settings: EvaluateSettings, folder: Path
) -> dict[str, Scores]:
    truth, predictions = decode_set(model.network, shards, settings, language=model.language)
    for name, tokens in truth.items():
        if unknown := model.network.vocabulary.unknown(tokens):
            say(f"warning: {shards.name}: {name} counts as wrong: unknown {' '.join(unknown)}")
    for name, fault in shards.skipped.items():
        say(f"warning: {shards.name}: {name} counts as wrong: {fault}")
    for name, captions in {"truth": truth, **predictions}.items():
        write_captions(folder / f"{name}.txt", dict(sorted(captions.items())))
    return {name: whole_set_scores(own, truth, shards) for name, own in predictions.items()}


def whole_set_scores(predicted: Captions, truth: Captions, shards: ShardSet) -> Scores:
    """The samples that could not be read count as wrong."""
    return score_captions(predicted, {**truth, **dict.fromkeys(shards.skipped)})


@torch.no_grad()
def decode_set(
    network: Network,
    shards: ShardSet,
    settings: EvaluateSettings,
    only: str = "",
    language: LanguageModel | None = None,
) -> tuple[Captions, dict[str, Captions]]:
    """The truth, and the predictions of each decoder or of `only` one."""
    teams = {f"branch{index + 1}": [index] for index in range(len(network.branches))}
    if len(teams) > 1:
        teams["ensemble"] = list(range(len(teams)))
    teams = {only: teams[only]} if only else teams
    search = BeamSearch(
        network.vocabulary, settings.beam, settings.max_tokens, settings.well_formed
    )
    truth: Captions = {}
    predictions: dict[str, Captions] = {name: {} for name in teams}
    batches = reading_batches(shards.sizes)
    for indices in tracked(batches, f"evaluate {shards.name}", len(batches)):
        samples = [shards[index] for index in indices]
        truth |= {sample.id: sample.tokens for sample in samples}
        images = [sample.image for sample in samples]
        memories = [memories_at(size, network, images) for size in settings.sizes]
        for name, team in teams.items():
            decoders = [network.branches[i].decoder for _ in memories for i in team]
            found = search(decoders, [at_size[i] for at_size in memories for i in team])
            for sample, hypotheses in zip(samples, found, strict=True):
                best = rescored(hypotheses, language, settings.language_weight)[0]
                predictions[name][sample.id] = best.tokens
    return truth, predictions
