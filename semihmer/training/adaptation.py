"""Starting from an existing model: growing its vocabulary, and holding on to what it knew."""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.network import Network
from semihmer.model.parts import Parts
from semihmer.model.storage import load_network
from semihmer.progress import say
from semihmer.settings.model import ModelSettings

_FREE = ("dropout", "encoder_weights")  # settings on which the weights' shapes do not depend


def adapted(
    path: Path,
    settings: ModelSettings,
    labelled: ShardSet,
    more_tokens: Sequence[str] = (),
    parts: Parts = (),
) -> Network:
    model = load_network(path, parts)
    wanted = {f"model.{key}": value for key, value in settings if key not in _FREE}
    found = {f"model.{key}": value for key, value in model.network.settings}
    gains_context = settings.compact_context > 0 == found["model.compact_context"]
    if gains_context:
        del wanted["model.compact_context"]
    if needed := [f"{key}: {found[key]}" for key in wanted if wanted[key] != found[key]]:
        raise InputError(
            f"start_from: {path} needs these values in params.yaml: {', '.join(needed)}"
        )
    if (size := model.render.symbol_size) != labelled.render.symbol_size:
        say(f"warning: {path} was trained at render.symbol_size {size}, and must learn the new one")

    if (kind := model.render.pictures) != labelled.render.pictures and labelled.is_picture.any():
        say(f"warning: {path} has seen pictures only as render.pictures: {kind}")

    known = model.network.vocabulary
    if new := known.unknown([*labelled.tokens, *more_tokens]):
        say(f"the vocabulary grows by: {' '.join(new)}")
    network = Network(settings, Vocabulary([*known.tokens, *new]), parts)
    weights = network.state_dict()
    if gains_context:  # the new layers add nothing until they have learnt something
        for name in ("weight", "bias"):
            weights[f"encoder.context.spread.{name}"].zero_()
    # New tokens come last, so each old tensor is a corner of the new one.
    for name, old in model.network.state_dict().items():
        if old.shape != weights[name].shape:
            # A new token starts as the average old one, which is unlikely, and is not yet read.
            grown = weights[name].zero_()
            grown[(slice(len(old), None), *map(slice, old.shape[1:]))] = old.mean(0)
        weights[name][tuple(map(slice, old.shape))] = old
    return network


def blended(network: Network, origin: Network, share: float) -> Network:
    """A copy that is moved back towards `origin` by `share`. What that lacks stays as learnt."""
    result = deepcopy(network)
    weights = result.state_dict()
    for name, old in origin.state_dict().items():
        if old.is_floating_point():
            weights[name][tuple(map(slice, old.shape))].lerp_(old.to(weights[name].device), share)
    return result
