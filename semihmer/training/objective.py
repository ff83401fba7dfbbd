"""The total loss of one step, in warm-up and in cross-training."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import torch
from torch import Tensor, nn

from semihmer.data.batch import Batch
from semihmer.model.network import Features, Network, Reading
from semihmer.settings.training import CrossTrainSettings, PhaseSettings, TrainSettings
from semihmer.training import losses
from semihmer.training.schedule import roles, teacher_of
from semihmer.training.teacher import Teacher, usable

Terms = dict[str, Tensor]


class Objective(nn.Module):
    """A module, so that DistributedDataParallel sees a whole step as one forward pass."""

    def __init__(
        self,
        network: Network,
        train: TrainSettings,
        phase: PhaseSettings,
        max_steps: int,
        mixed_precision: bool = False,
        averaged: Network | None = None,
    ) -> None:
        super().__init__()
        self.network, self._train, self._mixed_precision = network, train, mixed_precision
        self._cross = (
            phase if isinstance(phase, CrossTrainSettings) and phase.pseudo_weight else None
        )
        reader = (
            averaged if averaged and self._cross and roles(self._cross, 0).is_detached else network
        )
        self._teacher = Teacher(reader, max_steps, mixed_precision)

    def forward(self, labelled: Batch, unlabeled: Batch | None, epoch: int) -> tuple[Tensor, Terms]:
        """The loss, and its terms and statistics without their gradients."""
        branches, teacher = self.network.branches, teacher_of(epoch)
        views = self._encode(labelled.images, labelled.sizes)
        mask = losses.through_end(labelled.targets)
        terms: Terms = defaultdict(lambda: labelled.images.new_zeros(()))
        logits, guided = [], self._train.attention_guidance or self._train.counting_guidance
        guides = [
            self._guide(*pair) for pair in zip(labelled.centres, views, strict=True) if guided
        ]
        for index, branch in enumerate(branches):
            view = 0 if index == teacher else -1
            reading = self._read(branch, views[view])
            own, attention = branch.decoder(reading.memory, labelled.targets, labelled.lengths)
            logits.append(own)
            smoothing, inked = self._train.label_smoothing, branch.decoder.inked
            terms["supervised"] += losses.token_loss(own, labelled.targets, mask, smoothing)
            terms["counting"] += losses.counting_loss(reading.counts, labelled.targets, inked)
            if guides:
                terms["guidance"] += self._guidance(
                    guides[view], labelled.targets, reading, attention
                )
        total = torch.stack(list(terms.values())).sum()

        if self._cross:
            confidence, pseudo = logits[teacher].detach().softmax(-1).max(-1)
            sure = mask & (confidence >= self._cross.confidence)
            terms["pseudo_labelled"] = losses.token_loss(logits[1 - teacher], pseudo, sure)
            pseudo_loss = terms["pseudo_labelled"]
            if unlabeled is not None:
                terms |= self._unlabeled_terms(unlabeled, epoch, self._cross)
                pseudo_loss = pseudo_loss + terms["pseudo_unlabeled"]
            total = total + self._cross.pseudo_weight * pseudo_loss
        return total, {name: value.detach() for name, value in {"loss": total, **terms}.items()}

    def _autocast(self, like: Tensor) -> torch.autocast:
        return torch.autocast(like.device.type, torch.bfloat16, self._mixed_precision)

    def _encode(self, images: Tensor, sizes: Tensor) -> list[Features]:
        """All views (V, B, 1, H, W) in one pass."""
        with self._autocast(images):
            maps, mask = self.network.encode(images.flatten(0, 1), sizes.repeat(len(images), 1))
        return list(map(Features, maps.chunk(len(images)), mask.chunk(len(images))))

    def _read(self, branch: nn.Module, features: Features) -> Reading:
        with self._autocast(features.mask):
            reading: Reading = branch(features)
        return reading

    def _guide(self, centres: Tensor, features: Features) -> Tensor:
        encoder = self.network.encoder
        return losses.guides((centres - encoder.first_centre) / encoder.stride, features.mask)

    def _guidance(
        self, guide: Tensor, tokens: Tensor, reading: Reading, attention: Tensor
    ) -> Tensor:
        looking = losses.attention_guidance(attention, guide)
        counting = losses.counting_guidance(reading.cell_logits, guide, tokens)
        return self._train.attention_guidance * looking + self._train.counting_guidance * counting

    def _unlabeled_terms(self, batch: Batch, epoch: int, phase: CrossTrainSettings) -> Terms:
        teachers, pupils, _ = roles(phase, epoch)
        pseudo = self._teacher.labels(batch, teachers)
        mask = losses.through_end(pseudo.tokens) & usable(pseudo.tokens)[:, None]
        lengths, order = mask.sum(1).clamp_min(1).sort(descending=True, stable=True)
        steps = lengths.tolist()
        mask, tokens, confidence, centres = (t[order, : steps[0]] for t in (mask, *pseudo))
        sure = mask & (confidence >= phase.confidence)

        team = [self.network.branches[index] for index in pupils]
        with _running_norm(self.network) if phase.unlabeled_norm == "running" else nullcontext():
            features = self._encode(batch.images[-1:, order], batch.sizes[order])[0]
            readings = [self._read(pupil, features) for pupil in team]
        loss = agreement = batch.images.new_zeros(())
        for pupil, reading in zip(team, readings, strict=True):
            logits, attention = pupil.decoder(reading.memory, tokens, steps)
            loss = loss + losses.token_loss(logits, tokens, sure)
            if phase.pseudo_guidance:
                guided = sure & pupil.decoder.inked[tokens].bool()
                guide = self._guide(centres.where(guided[..., None], torch.nan), features)
                loss = loss + self._guidance(guide, tokens, reading, attention)
            agreement = agreement + losses.masked_mean(logits.argmax(-1) == tokens, mask)
        return {
            "pseudo_unlabeled": loss,
            "pseudo_kept": (sure.sum(1) / lengths).mean(),
            "pseudo_agreement": agreement / len(pupils),
        }


@contextmanager
def _running_norm(network: Network) -> Iterator[None]:
    """Batch norm uses its running statistics, and leaves them as they are."""
    norms = [own for own in network.modules() if isinstance(own, nn.BatchNorm2d) and own.training]
    for norm in norms:
        norm.eval()
    try:
        yield
    finally:
        for norm in norms:
            norm.train()
