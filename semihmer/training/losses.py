"""The terms of the loss. B samples, T steps, N cells, V tokens."""

import torch
from torch import Tensor
from torch.nn import functional as F

from semihmer.latex.vocabulary import END_ID

_GUIDE_SIGMA = 0.6  # in cells


def through_end(tokens: Tensor) -> Tensor:
    """True up to and including each row's first end mark."""
    ends = tokens == END_ID
    return ends.cumsum(1) - ends.long() == 0


def masked_mean(values: Tensor, mask: Tensor) -> Tensor:
    return (values * mask).sum() / mask.sum().clamp_min(1)


def token_loss(logits: Tensor, targets: Tensor, mask: Tensor, smoothing: float = 0) -> Tensor:
    each = F.cross_entropy(
        logits.flatten(0, 1), targets.flatten(), reduction="none", label_smoothing=smoothing
    )
    return masked_mean(each, mask.flatten())


def counting_loss(counts: Tensor, targets: Tensor, inked: Tensor) -> Tensor:
    """Smooth L1 on each path of `counts` (paths, B, V), and on their mean if there are several."""
    truth = torch.zeros_like(counts[0]).scatter_add_(1, targets, inked[targets])
    estimates = [*counts, counts.mean(0)] if len(counts) > 1 else [counts[0]]
    return torch.stack([F.smooth_l1_loss(estimate, truth) for estimate in estimates]).sum()


def guides(centres: Tensor, mask: Tensor) -> Tensor:
    """A Gaussian (B, T, N) at each centre, which is given in cells; zero where that is NaN."""
    x, y = centres.nan_to_num()[..., None].unbind(2)
    rows, columns = (torch.arange(n, device=mask.device) for n in mask.shape[1:])
    distance = ((rows - y) ** 2)[..., None] + ((columns - x) ** 2)[..., None, :]
    bumps = (distance / (-2 * _GUIDE_SIGMA**2) + mask.log()[:, None]).flatten(2).softmax(-1)
    return bumps * centres[..., :1].isfinite()


def attention_guidance(attention: Tensor, guide: Tensor) -> Tensor:
    return -(guide * (attention + 1e-8).log()).sum() / guide.sum().clamp_min(1)


def counting_guidance(cell_logits: Tensor, guide: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy of the cells (paths, B, N, V) under each symbol against its token."""
    under_symbols = guide @ cell_logits.log_softmax(-1).mean(0)
    return -under_symbols.gather(2, targets[..., None]).sum() / guide.sum().clamp_min(1)
