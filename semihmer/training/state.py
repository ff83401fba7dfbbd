"""Everything that training changes, and so everything that a checkpoint holds."""

import math
from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import torch
from torch import Tensor

from semihmer.errors import InputError
from semihmer.model.network import Network
from semihmer.settings.training import TrainSettings
from semihmer.training.checkpoints import Snapshot, laid_out_like
from semihmer.training.feed import Position
from semihmer.training.optimizers import make_optimizers


class TrainingState:
    def __init__(self, network: Network, settings: TrainSettings) -> None:
        self.network, self.optimizers = network, make_optimizers(network, settings)
        self._decay = settings.average_weights
        self.candidate = deepcopy(network) if self._decay else network  # what is validated
        self.best = deepcopy(network)
        self._averaged, self._live = (_float_tensors(n) for n in (self.candidate, network))
        self.best_score: list[float] = []
        self.position, self.steps = Position(0, 0), 0
        self.skipped = 0  # of this epoch's steps; they have no terms
        self.seconds = self.data_seconds = 0.0
        self.history: list[dict[str, float]] = []
        self._sums: dict[str, Any] = {}  # over this epoch; on the device, so no step waits

    def record_step(self, position: Position, terms: dict[str, Tensor]) -> None:
        self.position = Position(position.epoch, position.step + 1)
        self.steps += 1
        self.skipped += not terms
        for name, value in terms.items():
            self._sums[name] = self._sums.get(name, 0) + value.double()
        if self._decay:
            decay = min(self._decay, self.steps / (self.steps + 9))  # soon forgets the start
            torch._foreach_lerp_(self._averaged, self._live, 1 - decay)

    def means(self) -> dict[str, float]:
        """Of this epoch so far. Checking here keeps a broken state out of every checkpoint."""
        taken = self.position.step - self.skipped
        means = {name: float(own) / taken for name, own in self._sums.items()}
        if not all(map(math.isfinite, means.values())):
            raise InputError(
                f"the loss or its gradient became non-finite in epoch {self.position.epoch + 1};"
                " lower this stage's learning_rate, or set train.precision to float32"
            )
        return means

    def close_epoch(
        self,
        validation: dict[str, float],
        keep_last: bool = False,
        merit: list[float] | None = None,
        validated: Network | None = None,
    ) -> None:
        """The best weights are those of the highest `merit`: by default, the figures in order.

        `validated` is the network that has those figures, if it is not the candidate itself.
        """
        self.history.append(
            {
                "epoch": self.position.epoch + 1,
                **self.means(),
                **validation,
                "seconds": round(self.seconds, 2),
                "data_wait_seconds": round(self.data_seconds, 2),
            }
        )
        self.position, self._sums, self.skipped = Position(self.position.epoch + 1, 0), {}, 0
        score = merit or list(validation.values())
        if score and (keep_last or score >= self.best_score):
            self.best_score = score
            self.best.load_state_dict((validated or self.candidate).state_dict())

    def snapshot(self) -> Snapshot:
        self.means()
        parts = {name: network.state_dict() for name, network in self._networks().items()}
        parts |= {name: optimizer.state[weight] for name, optimizer, weight in self._optimised()}
        tensors = {f"{part}/{name}": t for part in parts for name, t in parts[part].items()}
        values = {name: getattr(self, name) for name in _PLAIN}
        sums = {name: float(total) for name, total in self._sums.items()}
        return tensors, {**values, "position": self.position, "sums": sums}

    def restore(self, snapshot: Snapshot) -> None:
        tensors, values = snapshot
        parts: dict[str, dict[str, Tensor]] = defaultdict(dict)
        for key, tensor in tensors.items():
            part, name = key.split("/")
            parts[part][name] = tensor
        for name, network in self._networks().items():
            network.load_state_dict(parts.pop(name))
        for name, optimizer, weight in self._optimised():
            optimizer.state[weight] = {k: laid_out_like(weight, t) for k, t in parts[name].items()}
        for optimizer in self.optimizers:
            optimizer.load_state_dict(optimizer.state_dict())  # moves step counts to their device
        for name in _PLAIN:
            setattr(self, name, values[name])
        self.position, self._sums = Position(*values["position"]), values["sums"]

    def _optimised(self) -> Iterator[tuple[str, torch.optim.Optimizer, Tensor]]:
        names = {weight: name for name, weight in self.network.named_parameters()}
        for optimizer in self.optimizers:
            for group in optimizer.param_groups:
                yield from ((names[weight], optimizer, weight) for weight in group["params"])

    def _networks(self) -> dict[str, Network]:
        average = {"average": self.candidate} if self._decay else {}
        return {"network": self.network, "best": self.best, **average}


_PLAIN = ("best_score", "steps", "skipped", "seconds", "data_seconds", "history")


def _float_tensors(network: Network) -> list[Tensor]:
    return [tensor for tensor in network.state_dict().values() if tensor.is_floating_point()]
