"""torchvision's ResNets and DenseNets as encoders, cut off at the paper's stride of 16."""

from collections import OrderedDict
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.errors import InputError
from semihmer.model.encoder import Encoder


class TorchvisionEncoder(Encoder):
    stride = 16

    def __init__(self, name: str) -> None:
        from torchvision.models import DenseNet, get_model  # slow to import

        super().__init__()
        whole = get_model(name, weights=None)
        is_dense = isinstance(whole, DenseNet)
        layers = list((whole.features if is_dense else whole).named_children())
        end = [key for key, _ in layers].index("transition3" if is_dense else "layer4")
        kept = OrderedDict(layers[:end])
        if is_dense:  # a dense block's norm and ReLU are the first layers of what follows it
            finish = list(whole.features.transition3.named_children())[:2]
            kept["transition3"] = nn.Sequential(OrderedDict(finish))
            self.first_centre = 6.5  # each average pool moves it by half a cell
        self.layers = nn.Sequential(kept)
        norms = [own for own in self.layers.modules() if isinstance(own, nn.BatchNorm2d)]
        self.channels = norms[-1].num_features

    def forward(self, images: Tensor, sizes: Tensor) -> Tensor:
        if self.training:
            return self._maps(images)
        # These layers do not mask padding, so outside training each image goes through alone.
        rows, columns = self._grid(images)
        each = [
            self._maps(image[None, :, :height, :width])
            for image, (height, width) in zip(images, sizes, strict=True)
        ]
        return torch.cat([F.pad(m, (0, columns - m.shape[3], 0, rows - m.shape[2])) for m in each])

    def _grid(self, images: Tensor) -> list[int]:
        """Rounded up without negative numbers, which ONNX divides differently."""
        return [(length + self.stride - 1) // self.stride for length in images.shape[2:]]

    def _maps(self, images: Tensor) -> Tensor:
        (height, width), (rows, columns) = images.shape[2:], self._grid(images)
        whole_cells = F.pad(
            images, (0, columns * self.stride - width, 0, rows * self.stride - height)
        )
        maps: Tensor = self.layers(whole_cells.expand(-1, 3, -1, -1))
        return maps

    def load_weights(self, path: Path) -> None:
        """From the state dict of the whole torchvision model, saved as safetensors."""
        try:
            given = {key.removeprefix("features."): own for key, own in load_file(path).items()}
        except SafetensorError as error:
            raise InputError(
                f"{path}: not a safetensors file. A .pth file is a pickle, which is never opened;"
                " save the model's state_dict() with safetensors.torch.save_file"
            ) from error
        for key, own in self.layers.state_dict().items():
            if key in given and given[key].shape == own.shape:
                own.copy_(given[key])
            elif own.is_floating_point():  # batch norm's count of batches may be missing
                raise InputError(
                    f"{path}: not weights of this encoder: {key} is missing or differs"
                )
