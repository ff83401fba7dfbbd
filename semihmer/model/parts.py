"""The encoder, attention and decoder that the settings name: ours, or the user's own classes."""

import hashlib
import sys
from collections.abc import Sequence
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from semihmer.errors import InputError
from semihmer.model.attention import AdditiveAttention, Attention
from semihmer.model.compact import CompactEncoder
from semihmer.model.decoder import Decoder, LightDecoder
from semihmer.model.densenet import DenseNet
from semihmer.model.encoder import Encoder
from semihmer.model.light_attention import LightAttention
from semihmer.model.torchvision_encoder import TorchvisionEncoder
from semihmer.settings.model import TORCHVISION_ENCODERS, ModelSettings

Parts = Sequence[type]  # the user's own classes

_ATTENTIONS = {"additive": AdditiveAttention, "light": LightAttention}
_DECODERS = {"paper": Decoder, "light": LightDecoder}


def make_encoder(settings: ModelSettings, parts: Parts) -> Encoder:
    if settings.encoder == "densenet":
        return DenseNet()
    if settings.encoder == "compact":
        channels, blocks = settings.compact_channels, settings.compact_blocks
        return CompactEncoder(channels, blocks, settings.compact_context)
    if settings.encoder in TORCHVISION_ENCODERS:
        return TorchvisionEncoder(settings.encoder)
    encoder: Encoder = _given(settings.encoder, Encoder, parts)(settings)
    return encoder


def make_decoder(
    settings: ModelSettings, channels: int, inked: list[bool], parts: Parts
) -> Decoder:
    kind = _ATTENTIONS.get(settings.attention) or _given(settings.attention, Attention, parts)
    attention = kind(channels, settings.hidden_size, settings.attention_size)
    name = settings.decoder
    if name == "auto":
        name = "light" if settings.attention == "light" else "paper"
    return (_DECODERS.get(name) or _given(name, Decoder, parts))(
        settings, channels, inked, attention
    )


def _given(name: str, base: type, parts: Parts) -> Any:
    """Settings may come from a stranger's model file, so nothing that they name is imported."""
    key, class_name = f"model.{base.__name__.lower()}", name.rpartition(":")[2]
    named = [part for part in parts if part.__name__ == class_name]
    if not named:
        raise InputError(
            f"{key} is {name}, which a model file never imports. If you trust that code, give it"
            f" with --part {name}, or in Python with parts=[{class_name}]"
        )
    if not (fitting := [part for part in named if issubclass(part, base)]):
        raise InputError(f"{key}: {name} must subclass {base.__module__}.{base.__name__}")
    return fitting[0]


def import_part(name: str) -> type:
    """The class of FILE.py:CLASS. This runs the file, so only the user's own word may name it."""
    file, _, class_name = name.rpartition(":")
    if not (path := Path(file).resolve()).is_file() or path.suffix != ".py":
        raise InputError(f"{name}: no such Python file; name a class as FILE.py:CLASS")
    key = f"semihmer_part_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if key not in sys.modules:
        sys.path.append(str(path.parent))  # as for a script, the files beside it can be imported
        spec = spec_from_file_location(key, path)
        assert spec and spec.loader
        sys.modules[key] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[key])
    if not isinstance(part := getattr(sys.modules[key], class_name, None), type):
        raise InputError(f"{file}: it has no class {class_name}")
    return part
