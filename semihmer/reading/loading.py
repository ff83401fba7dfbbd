"""Which engine reads a model: ONNX Runtime for an export, and PyTorch for a training file."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from semihmer.errors import InputError
from semihmer.reading.engine import Readable

SHIPPED = Path(__file__).parents[1] / "pretrained/general.safetensors"
SHIPPED_GRAPHS = SHIPPED.with_name("general.graphs.zip")  # an export without its weights

# NVIDIA's, AMD's and WSL's. Asking PyTorch for a GPU would take longer than reading a photo.
_GPU_DRIVERS = ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg")


def load(path: Path | None, device: str = "auto", parts: Sequence[type] = ()) -> Readable:
    """Without `path`, the shipped model."""
    has_pytorch = find_spec("torch") is not None
    if path is None:
        if not (has_pytorch and _may_be_a_gpu(device)):
            return _exported(SHIPPED_GRAPHS, SHIPPED.parent)
        path = SHIPPED
    if not path.is_file():
        raise InputError(f"{path}: no such model file")
    with path.open("rb") as stream:
        if stream.read(4) == b"PK\3\4":
            return _exported(path)
    if not has_pytorch:
        raise InputError(
            f"{path}: this installation reads only exported models. Where the model was trained,"
            " take models/exported.zip, or run `semihmer export`"
        )
    from semihmer.reading.pytorch.model import load_model

    return load_model(path, parts)


def _may_be_a_gpu(device: str) -> bool:
    if device == "auto":
        return any(Path(driver).exists() for driver in _GPU_DRIVERS)
    return device != "cpu"


def _exported(path: Path, weights_in: Path | None = None) -> Readable:
    from semihmer.reading.onnx.model import load_exported

    return load_exported(path, weights_in)
