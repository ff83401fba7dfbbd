"""Settings for the language model. Numbers only: dvc.yaml passes them as arguments."""

from pydantic import NonNegativeInt

from semihmer.settings.base import Section

UNTRAINED = b"none: language.epochs is 0\n"  # the stage's output; DVC would warn of an empty one


class LanguageSettings(Section):
    """A model of the listed formulas and the training labels, for evaluate.language_weight."""

    epochs: NonNegativeInt = 0
    """Passes over them; with 0, that of start_from is used, if it has one."""
    seed: NonNegativeInt = 0
    """Decides the first weights and the batches."""
