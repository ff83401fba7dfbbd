"""A small Transformer that predicts a formula's next token. B formulas, T tokens."""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from semihmer.language.tokens import PADDING, RARE, padded_ids
from semihmer.latex.vocabulary import START_ID, Vocabulary
from semihmer.model.positions import sines
from semihmer.model.self_attention import AttentionLayer

_SIZE, _LAYERS = 144, 4
_RECENT = 3  # tokens that a position is given outright, which attention is slow to learn


class LanguageModel(nn.Module):
    pairs: Tensor  # the log-probability of each token, given only the one before it

    def __init__(self, tokens: Iterable[str]) -> None:
        """All other tokens count as one."""
        super().__init__()
        self.vocabulary = Vocabulary([RARE, *tokens])
        count = len(self.vocabulary)
        self.recent = nn.ModuleList(nn.Embedding(count, _SIZE) for _ in range(_RECENT))
        for table in self.recent.parameters():
            nn.init.normal_(table, std=0.2)
        self.layers = nn.ModuleList(AttentionLayer(_SIZE) for _ in range(_LAYERS))
        self.classifier = nn.Sequential(nn.LayerNorm(_SIZE), nn.Linear(_SIZE, count))
        self.register_buffer("pairs", torch.zeros(count, count))

    def ids(self, formulas: Iterable[Sequence[str]]) -> Tensor:
        """(B, T), each closed by the end mark and padded."""
        return torch.from_numpy(padded_ids(self.vocabulary, formulas)).to(self.pairs.device)

    def forward(self, ids: Tensor) -> Tensor:
        """Logits (B, T, V) for each token, from those before it."""
        places = torch.arange(ids.shape[1], device=ids.device)
        return self._logits(self._cells(ids), places[:, None] >= places)

    @torch.no_grad()
    def plausibility(self, formulas: Iterable[Sequence[str]]) -> list[float]:
        """Each one's log-probability, less what pairs of tokens alone give it.

        A decoder has learnt that much itself. Counted twice, it would punish every rare symbol.
        """
        return [*self.gains(self.ids(formulas)).tolist()]

    def gains(self, ids: Tensor) -> Tensor:
        """The plausibility (B,) of ids (B, T)."""
        targets, written = ids.clamp(min=0), ids != PADDING
        # A beam's readings mostly begin alike, so they go through as one tree of their beginnings.
        nodes = _first_with_same_beginning(ids)
        distinct, of_token = (nodes * written).flatten().unique(return_inverse=True)
        rows, places = distinct // ids.shape[1], distinct % ids.shape[1]
        on_path = (nodes[rows][:, places] == distinct) & (places[:, None] >= places)
        logits = self._logits(self._cells(ids)[rows, places][None], on_path)[0]
        own = logits.log_softmax(-1)[of_token.view_as(ids), targets]
        gains = own - self.pairs[earlier(ids, 1), targets]
        return (gains * written).sum(1)

    def _cells(self, ids: Tensor) -> Tensor:
        cells = 0.2 * sines(torch.arange(ids.shape[1], device=ids.device).float(), _SIZE, 100)
        for back, table in enumerate(self.recent, 1):
            cells = cells + table(earlier(ids, back))
        return cells

    def _logits(self, cells: Tensor, visible: Tensor) -> Tensor:
        for layer in self.layers:
            cells = layer(cells, visible)
        logits: Tensor = self.classifier(cells)
        return logits


def _first_with_same_beginning(ids: Tensor) -> Tensor:
    """(B, T): the flat index of the first position that the same tokens lead up to."""
    before = earlier(ids, 1)
    rows = (before[:, None] != before).long().cumsum(2).argmin(1)
    return rows * ids.shape[1] + torch.arange(ids.shape[1], device=ids.device)


def earlier(ids: Tensor, back: int) -> Tensor:
    """For each position, the token that many before it."""
    return F.pad(ids.clamp(min=0), (back, 0), value=START_ID)[:, :-back]
