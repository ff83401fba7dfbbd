"""Semi-supervised recognition of handwritten mathematics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from semihmer.errors import InputError
from semihmer.moved import keep_old_imports
from semihmer.version import __version__ as __version__

if TYPE_CHECKING:
    from semihmer.reading.predictions import Line, Prediction, Region
    from semihmer.reading.recognizer import Recognizer

__all__ = ["InputError", "Line", "Prediction", "Recognizer", "Region"]

keep_old_imports()


def __getattr__(name: str) -> Any:
    if name in __all__:  # on demand, so that importing the package stays quick
        return getattr(import_module("semihmer.reading.recognizer"), name)
    raise AttributeError(f"module 'semihmer' has no attribute {name!r}")
