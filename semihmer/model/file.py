"""The model file: safetensors weights, with all else that is needed to use them in its header."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import Field, NonNegativeFloat
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from semihmer.errors import InputError
from semihmer.files import write_bytes
from semihmer.language.file import taken_from, weights_of
from semihmer.language.network import LanguageModel
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.confidence import SIGNS
from semihmer.model.network import Network
from semihmer.settings.base import Section
from semihmer.settings.evaluate import Size
from semihmer.settings.model import ModelSettings
from semihmer.settings.render import RenderSettings

VERSION = 2  # 1 lacked some settings, whose defaults are what it meant


class ReadingSettings(Section):
    sizes: list[Size] = Field(default=[1.0], min_length=1, max_length=5)
    calibration: list[float] | None = Field(
        default=None, min_length=SIGNS + 1, max_length=SIGNS + 1
    )
    language_weight: NonNegativeFloat = 0.0


@dataclass(frozen=True)
class Model:
    network: Network
    render: RenderSettings
    synthetic: bool  # it was trained on generated handwriting
    reading: ReadingSettings = field(default_factory=ReadingSettings)
    language: LanguageModel | None = None


def save_model(model: Model, path: Path) -> None:
    header = {
        "version": VERSION,
        "model": model.network.settings.model_dump(),
        "render": model.render.model_dump(),
        "tokens": model.network.vocabulary.tokens,
        "synthetic": model.synthetic,
        "reading": model.reading.model_dump(),
    }
    weights = {name: t.cpu().contiguous() for name, t in model.network.state_dict().items()}
    if model.language:
        header["language_tokens"] = model.language.vocabulary.tokens
        weights |= weights_of(model.language)
    write_bytes(path, save(weights, {"semihmer": json.dumps(header)}))


def load_model(path: Path) -> Model:
    """On the CPU, ready for inference."""
    if not path.is_file():
        raise InputError(f"{path}: no such model file")
    try:
        with safe_open(path, "pt") as file:
            header = json.loads(file.metadata()["semihmer"])
            version = header["version"]
            if version in range(1, VERSION + 1):
                settings = ModelSettings.model_validate(header["model"])
                network = Network(settings, Vocabulary(header["tokens"]))
                weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
                known = header.get("language_tokens")
                language = taken_from(weights, known) if known else None
                network.load_state_dict(weights)
                render = RenderSettings.model_validate(header["render"])
                reading = ReadingSettings.model_validate(header.get("reading", {}))
                return Model(network.eval(), render, header["synthetic"], reading, language)
    except (SafetensorError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: damaged, or not a SemiHMER model ({error})") from error
    raise InputError(f"{path}: model format {version}, not {VERSION}; upgrade SemiHMER")
