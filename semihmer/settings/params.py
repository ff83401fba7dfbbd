"""The whole of params.yaml: reading it, checking it, and writing it with its comments."""

import io
import json
import os
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, ValidationError, model_validator
from ruamel.yaml import YAML, YAMLError

from semihmer.errors import InputError
from semihmer.files import read_text
from semihmer.settings.base import Section
from semihmer.settings.compose import ComposeSettings
from semihmer.settings.detector import DetectorSettings
from semihmer.settings.evaluate import EvaluateSettings
from semihmer.settings.language import LanguageSettings
from semihmer.settings.model import FROM_SCRATCH, ModelSettings
from semihmer.settings.render import RenderSettings
from semihmer.settings.review import ReviewSettings
from semihmer.settings.runtime import RuntimeSettings
from semihmer.settings.shard import ShardSettings
from semihmer.settings.sources import Download, GenerateSettings, Name, Source, SplitSettings
from semihmer.settings.training import (
    AugmentSettings,
    CrossTrainSettings,
    PhaseSettings,
    TrainSettings,
)
from semihmer.settings.unlabeled import SampleSettings

Settings = TypeVar("Settings", bound=Section)


class Params(Section):
    version: Literal[1]
    """The format of this file."""
    generate: GenerateSettings
    download: dict[Name, Download]
    """Files to fetch into data/downloads, as NAME: {url: ..., checksum: md5:...}."""
    sources: dict[Name, Source]
    """The data. Roles: train, validation, test, unlabeled, pages, formulas or symbols."""
    split: SplitSettings
    render: RenderSettings
    compose: ComposeSettings = Field(default_factory=ComposeSettings)
    sample_unlabeled: SampleSettings
    shard: ShardSettings
    start_from: str = Field(min_length=1)
    """The model file that warm-up begins with; semihmer/pretrained/none is random weights.
    To go on from a file in models/, name a copy of it elsewhere: a run overwrites that folder."""
    model: ModelSettings
    augment: AugmentSettings
    train: TrainSettings
    warmup: PhaseSettings
    cross_train: CrossTrainSettings
    language: LanguageSettings = Field(default_factory=LanguageSettings)
    detector: DetectorSettings = Field(default_factory=DetectorSettings)
    evaluate: EvaluateSettings
    review: ReviewSettings = Field(default_factory=ReviewSettings)
    runtime: RuntimeSettings = Field(default_factory=RuntimeSettings)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        roles = {source.role for source in self.sources.values()}
        # An existing model can be adapted to what `semihmer review` labelled, and nothing else.
        if not ({"train", "test"} <= roles or (roles and self.start_from != FROM_SCRATCH)):
            raise ValueError("sources: needs one with role train and one with role test")
        if Path(os.path.relpath(self.start_from)).is_relative_to("models"):
            raise ValueError(
                f"start_from: this run would overwrite {self.start_from}. Copy it out of models/,"
                " as round1.safetensors for example, and name the copy"
            )
        for name, source in self.sources.items():
            if name == "validation" and source.role != "validation":
                raise ValueError("sources.validation: that name is taken by the validation split")
            if name == "train" and source.role == "validation":
                raise ValueError("sources.train: that name is taken by the training set")
        if self.train.batch_size < self.train.devices:
            raise ValueError("train.batch_size: must be at least train.devices")
        if self.train.devices % self.runtime.nodes:
            raise ValueError("train.devices: must be a multiple of runtime.nodes")
        if self.runtime.nodes > 1 and not self.runtime.rendezvous:
            raise ValueError("runtime.rendezvous: several nodes need a host:port")
        if self.model.branches == 1 and self.cross_train.pseudo_weight:
            raise ValueError("cross_train.lambda: must be 0 when model.branches is 1")
        return self


def read_params(path: Path) -> Params:
    return check_params(read_values(path), str(path))


def read_values(path: Path) -> Any:
    try:
        return YAML(typ="safe", pure=True).load(read_text(path))  # YAML 1.2, as DVC reads it
    except YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {error}") from error


def check_params(values: Any, origin: str) -> Params:
    return checked(Params, values, origin)


def checked(kind: type[Settings], values: Any, origin: str) -> Settings:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError("\n".join(f"{origin}: {_fault(e)}" for e in error.errors())) from error


def _fault(error: Mapping[str, Any]) -> str:
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in ("extra_forbidden", "missing"):
        return f"{key}: {'missing' if error['type'] == 'missing' else 'unknown key'}"
    return f"{key or 'the file'}: {error['msg']}, not {error['input']!r}"


def with_overrides(params: Params, overrides: Mapping[str, Any]) -> Params:
    """`overrides` maps dotted keys, such as cross_train.lambda, to values."""
    values = params.model_dump(by_alias=True, exclude_unset=True)
    return check_params(_overridden(values, overrides), "overrides")


def overridden_yaml(path: Path, overrides: Mapping[str, Any]) -> str:
    """The file's other keys stay in their order, and 0 stays 0: DVC would take 0.0 for a change."""
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(_overridden(read_values(path), overrides), stream)
    return stream.getvalue()


def _overridden(values: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    values = json.loads(json.dumps(values))  # a copy in which no two sections are one YAML anchor
    for dotted, value in overrides.items():
        *parents, key = dotted.split(".")
        section = values
        for parent in parents:
            section = section.setdefault(parent, {})
            if not isinstance(section, dict):
                raise InputError(f"overrides: {dotted}: unknown key")
        section[key] = deepcopy(value)
    return values


def commented_yaml(params: Params) -> str:
    blocks = []
    for name, field in Params.model_fields.items():
        value = getattr(params, name)
        if isinstance(value, Section):
            lines = _section_lines(name, value)
        elif isinstance(value, dict) and value:
            lines = [f"# {field.description}", f"{name}:"]
            for key, item in value.items():
                lines.append(f"  {key}:")
                given = item.model_dump(exclude_defaults=True)
                lines += [f"    {inner}: {_scalar(given[inner])}" for inner in given]
        else:
            comments = [f"# {line.strip()}" for line in str(field.description).splitlines()]
            lines = [*comments, f"{name}: {_scalar(value)}"]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks) + "\n"


def _section_lines(name: str, section: Section) -> list[str]:
    lines = []
    for key, entry in type(section).model_fields.items():
        if isinstance(value := getattr(section, key), Section):
            lines += _section_lines(key, value)
        else:
            lines.append(f"{entry.alias or key}: {_scalar(value)}  # {entry.description}")
    return [f"# {section.__doc__}", f"{name}:", *(f"  {line}" for line in lines)]


def _scalar(value: Any) -> str:
    quoted = json.dumps(value, ensure_ascii=False)  # JSON is YAML
    is_word = isinstance(value, str) and value.isidentifier()
    return value if is_word and value.lower() not in ("true", "false", "null") else quoted
