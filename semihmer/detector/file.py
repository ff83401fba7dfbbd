"""A detector as safetensors: in a file of its own, or beside a recogniser's weights."""

from functools import cache
from pathlib import Path

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from semihmer.detector.network import Detector
from semihmer.errors import InputError
from semihmer.files import write_bytes

VERSION = 1
SHIPPED = Path(__file__).parents[1] / "pretrained/detector.safetensors"

_PREFIX = "detector."


def weights_of(detector: Detector) -> dict[str, Tensor]:
    return {n: t.cpu().contiguous() for n, t in detector.state_dict(prefix=_PREFIX).items()}


def taken_from(weights: dict[str, Tensor]) -> Detector | None:
    """Its own tensors, if there are any, are removed from `weights`."""
    if not (own := [name for name in weights if name.startswith(_PREFIX)]):
        return None
    detector = Detector()
    detector.load_state_dict({name.removeprefix(_PREFIX): weights.pop(name) for name in own})
    return detector.eval()


def save_detector(detector: Detector, path: Path) -> None:
    write_bytes(path, save(weights_of(detector), {"semihmer_detector": str(VERSION)}))


def load_detector(path: Path) -> Detector:
    try:
        with safe_open(path, "pt") as file:
            if (version := file.metadata()["semihmer_detector"]) != str(VERSION):
                raise InputError(
                    f"{path}: detector format {version}, not {VERSION}; upgrade SemiHMER"
                )
            weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            if not (detector := taken_from(weights)):
                raise KeyError("it has no weights")
            return detector
    except (SafetensorError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: damaged, or not a formula detector ({error})") from error


@cache
def shipped_detector() -> Detector:
    return load_detector(SHIPPED)
