"""Trains a language model on formulas."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

import torch
from torch import Tensor
from torch.nn import functional as F

from semihmer.errors import InputError
from semihmer.language.network import LanguageModel, earlier
from semihmer.language.tokens import PADDING
from semihmer.model.hardware import best_device, has_native_bfloat16, tune_process
from semihmer.progress import say, tracked
from semihmer.settings.language import LanguageSettings
from semihmer.training.optimizers import Muon

_LONGEST = 64  # tokens of a formula that are learnt
_FEWEST = 3  # uses of a token that is told from the other rare ones
_BATCH_TOKENS = 2048
_RATE, _RAMP_STEPS, _DECAY_SHARE = 5e-3, 30, 0.7
_PAIR_PRIOR = 10.0  # in pairs: how far a token's followers lean towards the common tokens


def train_language(
    formulas: Iterable[str], settings: LanguageSettings, device: str = "auto"
) -> LanguageModel:
    """From canonical tokens, joined by spaces."""
    if not (rows := [formula.split() for formula in sorted(set(formulas))]):
        raise InputError("language.epochs: all formulas are in a validation or test set")
    tune_process()
    torch.manual_seed(settings.seed)
    counts = Counter(token for row in rows for token in row)
    model = LanguageModel(sorted(token for token, count in counts.items() if count >= _FEWEST))
    ids = [model.ids([row[:_LONGEST]])[0, :_LONGEST] for row in rows]
    model.pairs = _pairs(_padded(ids), len(model.vocabulary))
    say(f"language: {len(rows):,} formulas of {counts.total():,} tokens")

    place = best_device(wanted=device)
    model.to(place)
    inner = [weight for weight in model.layers.parameters() if weight.ndim == 2]
    rest = [weight for weight in model.parameters() if all(weight is not own for own in inner)]
    optimizers = Muon(inner, 0.05, exact=False), torch.optim.AdamW(rest, weight_decay=0, fused=True)
    batches = [batch for _ in range(settings.epochs) for batch in _batches(ids)]
    for step, batch in enumerate(tracked(batches, "language", len(batches))):
        targets = _padded(batch).to(place)
        with torch.autocast(place.type, torch.bfloat16, enabled=has_native_bfloat16(place)):
            logits = model(targets)
        model.zero_grad()
        F.cross_entropy(logits.flatten(0, 1).float(), targets.flatten()).backward()
        share = min((step + 1) / _RAMP_STEPS, (1 - step / len(batches)) / _DECAY_SHARE, 1)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = _RATE * share
            optimizer.step()
    return model.cpu().eval()


def _pairs(ids: Tensor, size: int) -> Tensor:
    seen = (earlier(ids, 1) * size + ids)[ids != PADDING]
    counts = seen.bincount(minlength=size * size).view(size, size).float()
    counts += _PAIR_PRIOR * F.normalize(counts.sum(0) + 1, p=1, dim=0)
    return F.normalize(counts, p=1, dim=1).log()


def _batches(ids: list[Tensor]) -> Iterator[list[Tensor]]:
    """One epoch, in which a batch's formulas are about equally long."""
    shuffled = sorted((ids[i] for i in torch.randperm(len(ids)).tolist()), key=_room)
    batches = []
    for room, alike in groupby(shuffled, _room):
        rows, size = [*alike], _BATCH_TOKENS // room
        batches += [rows[start : start + size] for start in range(0, len(rows), size)]
    return (batches[i] for i in torch.randperm(len(batches)).tolist())


def _room(ids: Tensor) -> int:
    return -(-len(ids) // 2) * 2


def _padded(ids: list[Tensor]) -> Tensor:
    return torch.nn.utils.rnn.pad_sequence(ids, batch_first=True, padding_value=PADDING)
