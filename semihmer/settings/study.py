"""A study's file: named variants of params.yaml, each run with several seeds."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeInt

from semihmer.errors import InputError
from semihmer.settings.base import Section
from semihmer.settings.params import Params, checked, read_values, with_overrides

Overrides = dict[str, Any]  # by dotted keys

_WITHOUT = "without_role"  # no parameter: it leaves out the sources of one role


class Study(Section):
    version: Literal[1]
    seeds: list[NonNegativeInt] = Field(min_length=1)
    """Values of train.seed."""
    decoder: Literal["headline", "ensemble", "branch1", "branch2"] = "headline"
    """One for all runs, or each run's winner on validation."""
    shared: Overrides = Field(default_factory=dict)
    variants: dict[str, Overrides] = Field(min_length=1)
    """The others are compared with the first."""

    def runs(self, params: Params) -> dict[tuple[str, int], Overrides]:
        """By variant and seed. All variants come before the next seed, for an early comparison."""
        runs = {}
        for seed in dict.fromkeys(self.seeds):
            for name, own in self.variants.items():
                overrides = {"train.seed": seed} | _with_sources(self.shared | own, params)
                try:
                    branches = with_overrides(params, overrides).model.branches
                    if branches == 1 and self.decoder not in ("headline", "branch1"):
                        raise InputError(f"it has one branch, so no decoder {self.decoder}")
                except InputError as error:
                    raise InputError(f"variant {name}: {error}") from error
                runs[name, seed] = overrides
        return runs


def read_study(path: Path) -> Study:
    return checked(Study, read_values(path), str(path))


def _with_sources(overrides: Overrides, params: Params) -> Overrides:
    if (role := overrides.pop(_WITHOUT, None)) is None:
        return overrides
    sources = params.model_dump(exclude_unset=True)["sources"]
    return {"sources": {n: own for n, own in sources.items() if own["role"] != role}} | overrides
