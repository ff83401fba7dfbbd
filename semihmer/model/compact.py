"""A small residual encoder that a CPU can train."""

from torch import Tensor, nn

from semihmer.model.encoder import Encoder, valid_cells
from semihmer.model.self_attention import Context


class Unit(nn.Sequential):
    """Convolution, batch norm and ReLU. Its output is zero on padding."""

    def __init__(
        self, inputs: int, outputs: int, kernel: int = 3, stride: int = 1, gain: float = 1
    ) -> None:
        convolution = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, bias=False)
        super().__init__(convolution, norm := nn.BatchNorm2d(outputs))
        nn.init.constant_(norm.weight, gain)

    def forward(self, maps: Tensor, mask: Tensor, shortcut: Tensor | None = None) -> Tensor:  # type: ignore[override]
        convolution, norm = self
        maps = norm(convolution(maps))
        if shortcut is not None:
            maps = maps.add_(shortcut)
        return maps.mul_(mask).relu_()


class Stage(nn.Module):
    """Halves the resolution, then refines with residual blocks."""

    def __init__(self, inputs: int, outputs: int, kernel: int, blocks: int) -> None:
        super().__init__()
        self.down = Unit(inputs, outputs, kernel, stride=2)
        self.first = nn.ModuleList(Unit(outputs, outputs) for _ in range(blocks))
        # The low gain lets each block start near the identity.
        self.second = nn.ModuleList(Unit(outputs, outputs, gain=0.3) for _ in range(blocks))

    def forward(self, maps: Tensor, mask: Tensor, context: Context | None = None) -> Tensor:
        """`context` comes before the last block, which fits it to the finer cells."""
        maps = self.down(maps, mask)
        for first, second in zip(self.first, self.second, strict=True):
            if context and first is self.first[-1]:
                maps = context(maps, mask)
            maps = second(first(maps, mask), mask, shortcut=maps)
        return maps


class CompactEncoder(Encoder):
    stride = 8

    def __init__(self, channels: list[int], blocks: int, context_layers: int = 0) -> None:
        super().__init__()
        fine, middle, self.channels = channels
        self.stages = nn.ModuleList(
            [Stage(1, fine, 5, 0), Stage(fine, middle, 3, 1), Stage(middle, channels[2], 3, blocks)]
        )
        self.context = Context(self.channels, context_layers) if context_layers else None

    def forward(self, images: Tensor, sizes: Tensor) -> Tensor:
        maps = images
        for level, stage in enumerate(self.stages):
            mask = valid_cells(sizes, maps[..., ::2, ::2], 2 << level)
            maps = stage(maps, mask, self.context if level == 2 else None)
        return maps
