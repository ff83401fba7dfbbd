"""A language model as safetensors: in a file of its own, or beside a recogniser's weights."""

import json
from pathlib import Path

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from semihmer.errors import InputError
from semihmer.files import write_bytes
from semihmer.language.network import LanguageModel

VERSION = 1

_PREFIX = "language."


def weights_of(language: LanguageModel) -> dict[str, Tensor]:
    return {n: t.cpu().contiguous() for n, t in language.state_dict(prefix=_PREFIX).items()}


def taken_from(weights: dict[str, Tensor], tokens: list[str]) -> LanguageModel:
    """Its own tensors are removed from `weights`."""
    language = LanguageModel(tokens)
    own = [name for name in weights if name.startswith(_PREFIX)]
    language.load_state_dict({name.removeprefix(_PREFIX): weights.pop(name) for name in own})
    return language.eval()


def save_language(language: LanguageModel, path: Path) -> None:
    header = {"version": VERSION, "tokens": language.vocabulary.tokens}
    write_bytes(path, save(weights_of(language), {"semihmer_language": json.dumps(header)}))


def load_language(path: Path) -> LanguageModel:
    try:
        with safe_open(path, "pt") as file:
            header = json.loads(file.metadata()["semihmer_language"])
            if (version := header["version"]) == VERSION:
                weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
                return taken_from(weights, header["tokens"])
    except (SafetensorError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: damaged, or not a language model ({error})") from error
    raise InputError(f"{path}: language format {version}, not {VERSION}; upgrade SemiHMER")
