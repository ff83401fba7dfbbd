"""The model file: safetensors weights, with all else that is needed to use them in its header."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from semihmer.errors import InputError
from semihmer.files import write_bytes
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.network import Network
from semihmer.model.parts import Parts
from semihmer.settings.model import ModelSettings
from semihmer.settings.render import RenderSettings

VERSION = 3  # earlier ones lack some settings, whose defaults are what they meant

_NETWORK = ("encoder.", "branches.")


@dataclass(frozen=True)
class Stored:
    network: Network
    render: RenderSettings
    synthetic: bool  # it was trained on generated handwriting
    # What reading adds to the file. Training never looks inside, so it does not depend on it.
    extra_header: dict[str, Any] = field(default_factory=dict)
    extra_tensors: dict[str, Tensor] = field(default_factory=dict)


def save_network(stored: Stored, path: Path) -> None:
    header = {
        "version": VERSION,
        "model": stored.network.settings.model_dump(),
        "render": stored.render.model_dump(),
        "tokens": stored.network.vocabulary.tokens,
        "synthetic": stored.synthetic,
        **stored.extra_header,
    }
    weights = {name: own.cpu().contiguous() for name, own in stored.network.state_dict().items()}
    write_bytes(path, save(weights | stored.extra_tensors, {"semihmer": json.dumps(header)}))


def load_network(path: Path, parts: Parts = ()) -> Stored:
    """On the CPU, ready for inference."""
    if not path.is_file():
        raise InputError(f"{path}: no such model file")
    with faults_named(path), safe_open(path, "pt") as file:
        header = json.loads(file.metadata()["semihmer"])
        if (version := header.pop("version")) not in range(1, VERSION + 1):
            raise InputError(f"model format {version}, not {VERSION}; upgrade SemiHMER")
        settings = ModelSettings.model_validate(header.pop("model"))
        network = Network(settings, Vocabulary(header.pop("tokens")), parts)
        tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        weights = {name: tensors.pop(name) for name in list(tensors) if name.startswith(_NETWORK)}
        if version < 3:  # the GRU's weights were named as the first layer of several
            weights = {name.removesuffix("_l0"): own for name, own in weights.items()}
        try:
            network.load_state_dict(weights)
        except RuntimeError as error:
            if not settings.own_parts:
                raise
            raise InputError(f"its weights do not fit the given classes: {error}") from error
        render = RenderSettings.model_validate(header.pop("render"))
        return Stored(network.eval(), render, header.pop("synthetic"), header, tensors)


@contextmanager
def faults_named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (
        SafetensorError,
        AttributeError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as error:
        raise InputError(f"{path}: damaged, or not a SemiHMER model ({error})") from error
