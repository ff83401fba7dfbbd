"""An exported model's zip. Its graphs refer to the weights where the safetensors files have them.

So the default model's graphs can be shipped beside its weights, with no second copy of those.
"""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import onnx
from onnx.external_data_helper import set_external_data

from semihmer.detector.file import SHIPPED, shipped_detector
from semihmer.export import graphs
from semihmer.layout.networks import Judge, TiltJudge, shipped, shipped_file
from semihmer.reading.onnx import manifest as manifests
from semihmer.reading.onnx.manifest import Manifest
from semihmer.reading.pytorch.model import Model
from semihmer.reading.settings import team_of


def write_bundle(model: Model, source: Path, out: IO[bytes], with_weights: bool = True) -> None:
    """`source` is the file from which `model` was loaded."""
    network = model.network
    team = team_of(model.reading.decoder, len(network.branches))
    traced = {
        "encoder": (graphs.encoder_graph(network, team), source),
        "step": (graphs.step_graph(network, team), source),
        "detector": (
            graphs.detector_graph(model.detector or shipped_detector()),
            source if model.detector else SHIPPED,
        ),
        "lines": (graphs.lines_graph(shipped(Judge)), shipped_file(Judge)),
        "tilt": (graphs.tilt_graph(shipped(TiltJudge)), shipped_file(TiltJudge)),
    }
    if model.language:
        traced["language"] = graphs.language_graph(model.language), source
    names = {file: file.name for _, file in traced.values()}
    if with_weights:
        names[source] = "model.safetensors"  # its own name could clash, or be no name for a zip
    weights = {names[file]: file.read_bytes() for file in names}
    manifest = Manifest(
        identity=model.identity,
        tokens=network.vocabulary.tokens,
        language_tokens=model.language.vocabulary.tokens if model.language else [],
        render=model.render,
        reading=model.reading,
        stride=network.encoder.stride,
        first_centre=network.encoder.first_centre,
        graphs={name: names[file] for name, (_, file) in traced.items()},
    )
    members = {manifests.NAME: manifest.model_dump_json(indent=1).encode()}
    for name, (graph, file) in traced.items():
        _refer_to(graph, names[file], weights[names[file]])
        members[f"{name}.onnx"] = graph.SerializeToString()
    _zip(members | (weights if with_weights else {}), out)


def _refer_to(graph: onnx.ModelProto, name: str, content: bytes) -> None:
    """Each of the graph's weights that the safetensors file holds becomes a place in that file."""
    start = 8 + int.from_bytes(content[:8], "little")
    header = json.loads(content[8:start])
    spans = (own["data_offsets"] for key, own in header.items() if key != "__metadata__")
    offsets = {content[start + first : start + end]: start + first for first, end in spans}
    for tensor in graph.graph.initializer:
        if (offset := offsets.get(tensor.raw_data)) is not None:
            set_external_data(tensor, name, offset, len(tensor.raw_data))
            tensor.ClearField("raw_data")


def _zip(members: Mapping[str, bytes], out: IO[bytes]) -> None:
    """Undated, so that the same model gives the same bytes. Weights hardly compress."""
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in members.items():
            method = zipfile.ZIP_STORED if name.endswith(".safetensors") else zipfile.ZIP_DEFLATED
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, method)
