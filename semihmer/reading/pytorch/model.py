"""A whole model: the network, its way of reading, its language model and its detector."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from semihmer.detector import file as detector_file
from semihmer.detector.network import Detector
from semihmer.language.file import taken_from, weights_of
from semihmer.language.network import LanguageModel
from semihmer.layout.networks import TorchJudges
from semihmer.model.hardware import best_device
from semihmer.model.network import Network
from semihmer.model.parts import Parts
from semihmer.model.storage import Stored, faults_named, load_network, save_network
from semihmer.reading.pytorch.engine import TorchEngine
from semihmer.reading.settings import ReadingSettings
from semihmer.settings.render import RenderSettings


@dataclass(frozen=True)
class Model:
    network: Network
    render: RenderSettings
    synthetic: bool  # it was trained on generated handwriting
    reading: ReadingSettings = field(default_factory=ReadingSettings)
    language: LanguageModel | None = None
    identity: str = ""
    detector: Detector | None = None  # in place of the shipped one

    def engine(self, device: str = "auto") -> TorchEngine:
        judges = TorchJudges(self.detector)
        return TorchEngine(self.network, self.language, judges, best_device(wanted=device))


def save_model(model: Model, path: Path) -> None:
    header: dict[str, Any] = {"reading": model.reading.model_dump()}
    if model.language:
        header["language_tokens"] = model.language.vocabulary.tokens
    tensors = weights_of(model.language) if model.language else {}
    if model.detector:
        tensors |= detector_file.weights_of(model.detector)
    save_network(Stored(model.network, model.render, model.synthetic, header, tensors), path)


def load_model(path: Path, parts: Parts = ()) -> Model:
    """On the CPU, ready for inference. `parts` are the user's own classes, if it has any."""
    stored = load_network(path, parts)
    with faults_named(path):
        reading = ReadingSettings.model_validate(stored.extra_header.get("reading", {}))
        known = stored.extra_header.get("language_tokens")
        language = taken_from(stored.extra_tensors, known) if known else None
        detector = detector_file.taken_from(stored.extra_tensors)
    identity = hashlib.sha256(path.read_bytes()).hexdigest()[:12]
    return Model(
        stored.network, stored.render, stored.synthetic, reading, language, identity, detector
    )
