"""A model made ready: its way of reading set, and its confidence fitted on validation."""

from collections.abc import Sequence
from dataclasses import replace

from semihmer.data.batching import reading_batches
from semihmer.data.shards import ShardSet
from semihmer.latex.normalise import spelled_out
from semihmer.model.confidence import fitted
from semihmer.model.file import Model, ReadingSettings
from semihmer.model.hardware import best_device
from semihmer.model.reader import Reader
from semihmer.progress import say, tracked
from semihmer.settings.evaluate import EvaluateSettings

_FEWEST = 15  # right readings, and wrong ones
_BEAM = 5  # the recogniser's default


def calibrated(
    model: Model, validation: Sequence[ShardSet], settings: EvaluateSettings, device: str = "auto"
) -> Model:
    reading = ReadingSettings(sizes=settings.sizes, language_weight=settings.language_weight)
    model = replace(model, reading=reading)
    reader, signs, right = Reader(model, _BEAM, best_device(wanted=device)), [], []
    batches = [(shards, batch) for shards in validation for batch in reading_batches(shards.sizes)]
    if sum(map(len, validation)) >= 2 * _FEWEST:
        for shards, indices in tracked(batches, "calibrate", len(batches)):
            samples = [shards[index] for index in indices]
            found = reader([s.image for s in samples], [s.is_picture for s in samples])
            for sample, read in zip(samples, found, strict=True):
                signs.append(read.signs)
                right.append(spelled_out(read.found[0].tokens) == spelled_out(sample.tokens))
    if min(right.count(True), right.count(False)) < _FEWEST:
        say(f"note: confidence is not calibrated: that takes {_FEWEST} right and wrong readings")
        return model
    return replace(model, reading=reading.model_copy(update={"calibration": fitted(signs, right)}))
