"""Small networks and batches."""

import numpy as np
import torch
from torch import nn
from torch.nn.utils.rnn import pad_sequence

from pipeline.dependencies import ROOT
from semihmer.data.batch import Batch, stack_images
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.network import Network
from semihmer.settings.model import ModelSettings

CROHME = ROOT / "semihmer/pretrained/crohme.safetensors"
GENERAL = CROHME.with_name("general.safetensors")
VOCABULARY = Vocabulary(["a", "b", "{", "}", "^"])
SMALL = {"attention_size": 16, "embedding_size": 8, "hidden_size": 16, "dropout": 0}
COMPACT = {
    "encoder": "compact",
    "compact_channels": [4, 8, 8],
    "counting": "pointwise",
    "attention": "light",
}


def network(seed=0, **settings):
    """Without dropout, and with batch norms that are not the identity."""
    torch.manual_seed(seed)
    result = Network(ModelSettings(**{**SMALL, **settings}), VOCABULARY)
    for module in result.modules():
        if isinstance(module, nn.Dropout):
            module.p = 0.0
        if isinstance(module, nn.BatchNorm2d):
            for tensor in (module.weight, module.running_var):
                nn.init.uniform_(tensor, 0.7, 1.3)
            for tensor in (module.bias, module.running_mean):
                nn.init.normal_(tensor, 0, 0.2)
    return result


def constant_network(*distributions):
    """Each branch always predicts its distribution, and counts nothing."""
    net = network(**COMPACT, gdcm=False)
    for branch, distribution in zip(net.branches, distributions, strict=True):
        branch.decoder.classifier.weight.data.zero_()
        branch.decoder.classifier.bias.data = torch.tensor(distribution).log()
        branch.counting[0].classifier.bias.data.fill_(-100)
    return net


def images(seed=0):
    rng = np.random.default_rng(seed)
    return [rng.integers(0, 255, size, np.uint8) for size in [(37, 70), (50, 41), (19, 23)]]


def batch(seed=0, dtype=torch.float32):
    """Two different views of three samples."""
    views, sizes = zip(*(stack_images(images(seed + view)) for view in (0, 100)), strict=True)
    labels = [torch.tensor(VOCABULARY.encode(text.split())) for text in ("a ^ { b }", "b b", "a")]
    targets = pad_sequence(labels, batch_first=True)
    centres = torch.full((2, *targets.shape, 2), torch.nan)
    return Batch(
        ["0", "1", "2"], torch.stack(views).to(dtype), sizes[0], centres, targets, [6, 3, 2]
    )


def forced(net, pixels, given, branch=0):
    """Teacher-forced logits and attention, and the branch's reading."""
    reading = net.branches[branch](net.encode(pixels, given.sizes))
    return *net.branches[branch].decoder(reading.memory, given.targets, given.lengths), reading
