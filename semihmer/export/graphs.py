"""The networks as ONNX graphs, traced from their one definition in PyTorch.

B images, K hypotheses each, N cells, T tokens.
"""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import onnx
import torch
from torch import Tensor, nn

from semihmer.detector.network import Detector
from semihmer.language.network import LanguageModel
from semihmer.model.decoder_state import Memory, State
from semihmer.model.ensemble import combined
from semihmer.model.network import Network
from semihmer.reading.onnx.manifest import CELL_AXES

_OPSET = 18
_MEMORY = Memory._fields[:-1]  # all but the grid

Axes = dict[int, str]  # those whose length varies


class _Function(nn.Module):
    """The exporter takes a module, and finds the weights among its children."""

    def __init__(self, function: Callable[..., Any], weights: nn.Module) -> None:
        super().__init__()
        self.weights, self._function = weights, function

    def forward(self, *inputs: Tensor) -> Any:
        return self._function(*inputs)


def traced(
    function: Callable[..., Any],
    weights: nn.Module,
    inputs: Mapping[str, tuple[Tensor, Axes]],
    outputs: Sequence[str],
) -> onnx.ModelProto:
    stream = io.BytesIO()
    # It warns of every shape that Python looks at. The export is checked by its readings instead.
    with torch.no_grad(), warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            _Function(function, weights).eval(),
            tuple(example for example, _ in inputs.values()),
            stream,  # type: ignore[arg-type]
            input_names=[*inputs],
            output_names=outputs,
            dynamic_axes={name: axes for name, (_, axes) in inputs.items()},
            opset_version=_OPSET,
            do_constant_folding=False,  # the weights must stay as their file has them
            dynamo=False,  # that exporter takes many times as long
        )
    graph = onnx.load_from_string(stream.getvalue())
    # Lengths that it inferred are the example's, and a runtime would take them for fixed.
    for output in graph.graph.output:
        output.type.tensor_type.ClearField("shape")
    return graph


def encoder_graph(network: Network, team: Sequence[int]) -> onnx.ModelProto:
    """One image to the grid, and each branch's memory and first state."""

    def encode(image: Tensor, size: Tensor) -> tuple[Tensor, ...]:
        features, outputs = network.encode(image, size), list[Tensor]()
        for branch in (network.branches[index] for index in team):
            memory = branch(features).memory
            outputs += [*memory[:-1], *branch.decoder.start(memory)]
        return features.mask, *outputs

    image, size = _example_image()
    inputs = {"image": (image, {2: "height", 3: "width"}), "size": (size, {})}
    return traced(encode, network, inputs, ["mask", *_names(team)])


def step_graph(network: Network, team: Sequence[int]) -> onnx.ModelProto:
    """The previous tokens, memories and states to the mean logits and attention, and new states."""
    decoders = [network.branches[index].decoder for index in team]

    def step(previous: Tensor, mask: Tensor, *given: Tensor) -> tuple[Tensor, ...]:
        rest, steps = iter(given), []
        for decoder in decoders:
            memory = Memory._make([*(next(rest) for _ in _MEMORY), mask.shape[1:]])
            steps.append(
                decoder.step(memory, State(*(next(rest) for _ in State._fields)), previous)
            )
        logits, states = zip(*steps, strict=True)
        attention = torch.stack([state.attention for state in states]).mean(0)
        return combined(logits), attention.argmax(-1), *(own for state in states for own in state)

    image, size = _example_image()
    with torch.no_grad():
        features = network.encode(image.expand(2, -1, -1, -1), size.expand(2, -1))
        examples = []
        for branch in (network.branches[index] for index in team):
            memory = branch(features).memory
            state = branch.decoder.start(memory)
            examples += [*memory[:-1], *(own.expand(-1, 3, -1) for own in state)]
    inputs = {
        "previous": (torch.ones(2, 3, dtype=torch.long), {0: "B", 1: "K"}),
        "mask": (features.mask, {0: "B", 1: "rows", 2: "columns"}),
    }
    for name, example in zip(_names(team), examples, strict=True):
        inputs[name] = example.contiguous(), _axes(name)
    states = [f"next.{name}" for name in _names(team) if name.startswith("state")]
    return traced(step, nn.ModuleList(decoders), inputs, ["logits", "strongest", *states])


def language_graph(language: LanguageModel) -> onnx.ModelProto:
    example = language.ids([["x"], ["x", "x", "x"], []])
    return traced(language.gains, language, {"ids": (example, {0: "B", 1: "T"})}, ["gains"])


def detector_graph(detector: Detector) -> onnx.ModelProto:
    inputs = {"views": (torch.zeros(1, 64, 96).byte(), {1: "height", 2: "width"})}
    return traced(detector.maps, detector, inputs, ["maps"])


def lines_graph(judge: nn.Module) -> onnx.ModelProto:
    inputs = {"strips": (torch.zeros(1, 2, 64, 96), {3: "width"})}
    return traced(lambda strips: judge(strips).sigmoid(), judge, inputs, ["chances"])


def tilt_graph(judge: nn.Module) -> onnx.ModelProto:
    inputs: dict[str, tuple[Tensor, Axes]] = {"thumbnails": (torch.zeros(1, 64, 128).byte(), {})}
    return traced(lambda thumbnails: judge(thumbnails).softmax(1), judge, inputs, ["chances"])


def _example_image() -> tuple[Tensor, Tensor]:
    return torch.zeros(1, 1, 80, 176), torch.tensor([[80, 176]])


def _names(team: Sequence[int]) -> list[str]:
    kinds = {"memory": _MEMORY, "state": State._fields}
    return [f"{kind}.{index}.{field}" for index in team for kind in kinds for field in kinds[kind]]


def _axes(name: str) -> Axes:
    kind, _, field = name.split(".")
    axes = {0: "B", 1: "K"} if kind == "state" else {0: "B"}
    return axes | ({CELL_AXES[field]: "N"} if field in CELL_AXES else {})
