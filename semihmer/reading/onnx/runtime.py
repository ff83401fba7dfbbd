"""ONNX Runtime, set up to share a machine."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # it is read when the library loads

import onnxruntime

Arrays = dict[str, NDArray[Any]]


class Graph:
    """Runs on the caller's thread alone: no idle thread spins, and a fork inherits it whole."""

    def __init__(self, graph: bytes, weights: Mapping[str, bytes]) -> None:
        """`weights` are the files to which the graph refers."""
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for each shape of input
        options.log_severity_level = 4  # errors are raised as well
        files = [np.frombuffer(content, np.uint8) for content in weights.values()]
        options.add_external_initializers_from_files_in_memory(
            [*weights], files, [*map(len, files)]
        )
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self.inputs: list[str] = [own.name for own in self._session.get_inputs()]
        self._outputs = [own.name for own in self._session.get_outputs()]

    def __call__(self, given: Arrays) -> Arrays:
        """What the graph does not take is ignored."""
        outputs = self._session.run(self._outputs, {name: given[name] for name in self.inputs})
        return dict(zip(self._outputs, outputs, strict=True))
