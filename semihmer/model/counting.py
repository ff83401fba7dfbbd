"""Counting modules: for every cell and token, a logit whose sigmoids sum to the count."""

from torch import Tensor, nn


class CountingPath(nn.Module):
    """One scale of CAN's multi-scale counting module."""

    def __init__(self, channels: int, tokens: int, kernel: int, width: int = 512) -> None:
        super().__init__()
        self.convolution = nn.Conv2d(channels, width, kernel, padding=kernel // 2, bias=False)
        self.norm = nn.BatchNorm2d(width)
        self.gate = nn.Sequential(
            nn.Linear(width, width // 16), nn.ReLU(), nn.Linear(width // 16, width), nn.Sigmoid()
        )
        self.classifier = nn.Linear(width, tokens, bias=False)

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        """(B, C, H, W) and (B, N, 1) to (B, N, tokens)."""
        cells = self.norm(self.convolution(maps)).flatten(2).transpose(1, 2)
        mean = (mask.transpose(1, 2) @ cells) / mask.sum(1, keepdim=True)
        logits: Tensor = self.classifier(cells * self.gate(mean))
        return logits


class PointwisePath(nn.Module):
    """A classifier of each cell by itself."""

    def __init__(self, channels: int, tokens: int) -> None:
        super().__init__()
        self.classifier = nn.Linear(channels, tokens)
        nn.init.constant_(self.classifier.bias, -6)  # most cells hold no symbol

    def forward(self, maps: Tensor, mask: Tensor) -> Tensor:
        logits: Tensor = self.classifier(maps.flatten(2).transpose(1, 2))
        return logits
