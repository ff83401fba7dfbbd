"""The engine that runs exported graphs. B images, K hypotheses each, N cells."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semihmer.detector.maps import Maps
from semihmer.ink.drawing import Image
from semihmer.language.tokens import padded_ids
from semihmer.latex.vocabulary import Vocabulary
from semihmer.layout.cuts import Strip
from semihmer.layout.judges import Judges, stacked_strips
from semihmer.parallel import cores, threaded_map
from semihmer.process import keep_freed_memory
from semihmer.reading.engine import Floats, Ids, Language
from semihmer.reading.onnx.manifest import CELL_AXES, Manifest
from semihmer.reading.onnx.runtime import Arrays, Graph


class OnnxEngine:
    branches = 1  # the graphs hold the decoder that the model reads with, even if it is an ensemble
    batch_cost = 6_000

    def __init__(self, manifest: Manifest, graphs: Mapping[str, Graph]) -> None:
        self._manifest, self._graphs, self._threads = manifest, graphs, cores()
        self.vocabulary = Vocabulary(manifest.tokens)
        self.judges: Judges = OnnxJudges(graphs)
        self.language: Language | None = None
        if manifest.language_tokens:
            self.language = OnnxLanguage(Vocabulary(manifest.language_tokens), graphs["language"])

    def encode(self, views: Sequence[Sequence[Image]]) -> "OnnxEncoded":
        """Image by image, which wastes nothing on padding."""
        images = [image for view in views for image in view]
        each = iter(threaded_map(self._encoded, images, self._threads))
        batches = [_batch([next(each) for _ in view]) for view in views]
        return OnnxEncoded(self._graphs["step"], batches, self._manifest, self._threads)

    def most_forks(self, wanted: int) -> int:
        return wanted or cores()

    def enter_fork(self) -> None:
        self._threads = 1
        keep_freed_memory()

    def _encoded(self, image: Image) -> Arrays:
        pixels = image[None, None] * np.float32(1 / 255)
        return self._graphs["encoder"]({"image": pixels, "size": np.array([image.shape], np.int64)})


class OnnxEncoded:
    def __init__(self, step: Graph, views: list[Arrays], manifest: Manifest, threads: int) -> None:
        self._step, self._views, self._manifest, self._threads = step, views, manifest, threads

    def start(self, branches: Sequence[int]) -> "OnnxSteps":
        return OnnxSteps(self._step, [*map(dict, self._views)], self._manifest, self._threads)


class OnnxSteps:
    def __init__(self, step: Graph, views: list[Arrays], manifest: Manifest, threads: int) -> None:
        self._step, self._views, self._threads = step, views, threads
        rows, columns = np.indices(views[0]["mask"].shape[1:]).reshape(2, -1)
        self._centres = np.c_[columns, rows] * manifest.stride + manifest.first_centre

    def step(self, previous: Ids) -> tuple[Floats, Floats]:
        given = [{**view, "previous": previous} for view in self._views]
        outputs = threaded_map(self._step, given, self._threads)
        for view, own in zip(self._views, outputs, strict=True):
            view.update({name: own[f"next.{name}"] for name in view if _is_state(name)})
        logits = sum((own["logits"] for own in outputs[1:]), outputs[0]["logits"]) / len(outputs)
        return logits, self._centres[outputs[0]["strongest"]]

    def keep(self, images: Ids, parents: Ids) -> None:
        for view in self._views:
            for name, own in view.items():
                if _is_state(name):
                    view[name] = own[images[:, None], parents]
                elif len(images) < len(own):
                    view[name] = own[images]


class OnnxLanguage:
    def __init__(self, vocabulary: Vocabulary, graph: Graph) -> None:
        self._vocabulary, self._graph = vocabulary, graph

    def plausibility(self, formulas: Iterable[Sequence[str]]) -> list[float]:
        return [*self._graph({"ids": padded_ids(self._vocabulary, formulas)})["gains"].tolist()]


class OnnxJudges:
    def __init__(self, graphs: Mapping[str, Graph]) -> None:
        self._graphs = graphs

    def formula_maps(self, view: Image) -> Maps:
        maps: Maps = self._graphs["detector"]({"views": view[None]})["maps"][0]
        return maps

    def between_lines(self, strip: Strip) -> float:
        return float(self._graphs["lines"]({"strips": stacked_strips([strip])})["chances"][0])

    def tilt_chances(self, thumbnail: Image) -> Floats:
        chances: Floats = self._graphs["tilt"]({"thumbnails": thumbnail[None]})["chances"][0]
        return chances


def _is_state(name: str) -> bool:
    return name.startswith("state.")


def _batch(images: list[Arrays]) -> Arrays:
    """The encoder's outputs for single images, on one grid."""
    if len(images) == 1:
        return images[0]
    grids = [own["mask"].shape[1:] for own in images]
    rows, columns = np.max(grids, 0)
    mask = np.zeros((len(images), rows, columns), np.float32)
    for own, (height, width) in zip(mask, grids, strict=True):
        own[:height, :width] = 1
    cells = mask.reshape(len(images), -1) > 0
    names = [name for name in images[0] if name != "mask"]
    return {"mask": mask} | {
        name: _stacked([own[name] for own in images], name.rpartition(".")[2], cells)
        for name in names
    }


def _stacked(each: list[NDArray[Any]], field: str, cells: NDArray[np.bool_]) -> NDArray[Any]:
    """`cells` (B, N) marks each image's own."""
    if not (axis := CELL_AXES.get(field)):
        return np.concatenate(each)
    shape = [len(each), *each[0].shape[1:]]
    shape[axis] = cells.shape[1]
    stacked = np.full(shape, -np.inf if field == "padding" else 0, np.float32)
    stacked.swapaxes(1, axis)[cells] = np.concatenate([own.swapaxes(1, axis)[0] for own in each])
    return stacked
