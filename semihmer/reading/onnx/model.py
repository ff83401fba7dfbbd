"""An exported model: a zip of ONNX graphs, their weights and a manifest."""

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from semihmer.errors import InputError
from semihmer.reading.onnx import manifest as manifests
from semihmer.reading.onnx.engine import OnnxEngine
from semihmer.reading.onnx.manifest import Manifest
from semihmer.reading.onnx.runtime import Graph
from semihmer.reading.settings import ReadingSettings
from semihmer.settings.render import RenderSettings

MAX_BYTES = 2 * 2**30  # unpacked


@dataclass(frozen=True)
class ExportedModel:
    manifest: Manifest
    graphs: dict[str, Graph]

    @property
    def render(self) -> RenderSettings:
        return self.manifest.render

    @property
    def reading(self) -> ReadingSettings:
        return self.manifest.reading.model_copy(update={"decoder": "branch1"})

    @property
    def identity(self) -> str:
        return self.manifest.identity

    def engine(self, device: str = "auto") -> OnnxEngine:
        if device not in ("auto", "cpu"):
            raise InputError(f"device {device}: an exported model reads on the CPU alone")
        return OnnxEngine(self.manifest, self.graphs)


def load_exported(path: Path, weights_in: Path | None = None) -> ExportedModel:
    """`weights_in` is the folder of the weights, if the zip was written without them."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: it unpacks to over {MAX_BYTES // 2**30} GB")
            values = json.loads(archive.read(manifests.NAME))
            if (version := values["version"]) != manifests.VERSION:
                raise InputError(
                    f"{path}: export format {version}, not {manifests.VERSION}; upgrade SemiHMER"
                )
            manifest = Manifest.model_validate(values)
            weights = {
                file: (weights_in / file).read_bytes() if weights_in else archive.read(file)
                for file in set(manifest.graphs.values())
            }
            contents = {name: archive.read(f"{name}.onnx") for name in manifest.graphs}
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError) as error:
        raise InputError(f"{path}: damaged, or not an exported model ({error})") from error
    try:
        graphs = {
            name: Graph(contents[name], {file: weights[file]})
            for name, file in manifest.graphs.items()
        }
    except Exception as error:  # the library's errors share no base class
        raise InputError(f"{path}: ONNX Runtime cannot load it ({error})") from error
    return ExportedModel(manifest, graphs)
