"""What makes a CPU train the compact network faster. `accelerate` is the only way in.

Each kernel gives what the plain network gives, up to rounding, and the tests hold it to that.
"""

from collections.abc import Collection

from torch import nn

from semihmer.kernels import light_decoder, winograd

KERNELS = {"light_decoder": light_decoder.install, "winograd": winograd.install}


def accelerate(network: nn.Module, without: Collection[str] = ()) -> None:
    """Turns modules into faster subclasses with the same weights. A user's subclass stays as is."""
    for module in network.modules():
        for name, install in KERNELS.items():
            if name not in without:
                install(module)
