"""The engine that runs the plain PyTorch networks, on any device."""

from collections.abc import Sequence

import torch

from semihmer.data.batch import stack_images
from semihmer.ink.drawing import Image
from semihmer.language.network import LanguageModel
from semihmer.layout.judges import Judges
from semihmer.model.decoder_state import Memory
from semihmer.model.ensemble import Ensemble
from semihmer.model.hardware import tune_fork
from semihmer.model.network import Network
from semihmer.reading.engine import Floats, Ids, Language


class TorchEngine:
    batch_cost = 35_000

    def __init__(
        self, network: Network, language: LanguageModel | None, judges: Judges, device: torch.device
    ) -> None:
        self._network, self._device = network.to(device).eval(), device
        self.vocabulary, self.branches = network.vocabulary, len(network.branches)
        self.language: Language | None = language and language.to(device)
        self.judges = judges

    @torch.inference_mode()
    def encode(self, views: Sequence[Sequence[Image]]) -> "TorchEncoded":
        batches = ([own.to(self._device) for own in stack_images(view)] for view in views)
        return TorchEncoded(self._network, [self._network.memories(*batch) for batch in batches])

    def most_forks(self, wanted: int) -> int:
        """A GPU's state does not survive a fork."""
        return (wanted or torch.get_num_threads()) if self._device.type == "cpu" else 1

    def enter_fork(self) -> None:
        tune_fork()


class TorchEncoded:
    def __init__(self, network: Network, views: list[list[Memory]]) -> None:
        self._network, self._views = network, views

    @torch.inference_mode()
    def start(self, branches: Sequence[int]) -> "TorchSteps":
        decoders = [self._network.branches[index].decoder for index in branches]
        views = [[view[index] for index in branches] for view in self._views]
        (rows, columns), encoder = views[0][0].grid, self._network.encoder
        cells = torch.cartesian_prod(torch.arange(rows), torch.arange(columns)).flip(1)
        centres = (cells * encoder.stride + encoder.first_centre).double().numpy()
        return TorchSteps(Ensemble(decoders, views), centres, views[0][0].values.device)


class TorchSteps:
    def __init__(self, ensemble: Ensemble, centres: Floats, device: torch.device) -> None:
        """`centres` (N, 2) has each cell's x and y in pixels."""
        self._ensemble, self._centres, self._device = ensemble, centres, device

    @torch.inference_mode()
    def step(self, previous: Ids) -> tuple[Floats, Floats]:
        logits, attention = self._ensemble.step(torch.as_tensor(previous, device=self._device))
        return logits.cpu().numpy(), self._centres[attention.argmax(-1).cpu().numpy()]

    @torch.inference_mode()
    def keep(self, images: Ids, parents: Ids) -> None:
        self._ensemble.keep(
            *(torch.as_tensor(own, device=self._device) for own in (images, parents))
        )
