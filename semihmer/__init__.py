"""Semi-supervised recognition of handwritten mathematics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from semihmer.errors import InputError

if TYPE_CHECKING:
    from semihmer.predictions import Line, Prediction
    from semihmer.recognizer import Recognizer

__all__ = ["InputError", "Line", "Prediction", "Recognizer"]


def __getattr__(name: str) -> Any:
    if name in __all__:  # on demand, so that importing the package does not import torch
        return getattr(import_module("semihmer.recognizer"), name)
    raise AttributeError(f"module 'semihmer' has no attribute {name!r}")
