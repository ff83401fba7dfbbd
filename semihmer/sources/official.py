"""The sets within the official CROHME 2023 archive."""

import os
from collections.abc import Sequence
from fnmatch import filter as matching
from pathlib import Path
from typing import Any

from semihmer.progress import say

OFFICIAL_DOWNLOAD = {
    "url": "https://zenodo.org/records/8428035/files/CROHME23.zip",
    "checksum": "md5:9eb899ddb0e87c80a17f489bf6162c33",
}
# Each ink has a twin under IMG and under SymLG, so all patterns end in .inkml.
# The 2013 and 2014 test sets have no folders: they lie in the training folder, under these names.
_HIDDEN = "*train/CROHME2019*/"
_NAMES_2014 = ["RIT_2014_*", "18_em_*", "2[036789]_em_*", "3[1-7]_em_*", "5[0-2][0-9]_em_*"]
_NAMES_2013 = ["12?_em_*", "rit_42*", "ritm_42*"]  # the writers that are not the training set's
_OFFICIAL = {
    "test2014": ("test", [_HIDDEN + name for name in _NAMES_2014]),
    "train": ("train", ["*train/CROHME2019/*"]),
    "validation2013": ("validation", [_HIDDEN + name for name in _NAMES_2013]),
    "unlabeled": ("unlabeled", ["*train/CROHME2023_train/*", "*val/CROHME2023_val/*"]),
    "test2016": ("test", ["*val/CROHME2016_test/*"]),
    "test2019": ("test", ["*test/CROHME2019_test/*"]),
    "test2023": ("test", ["*test/CROHME2023_test/*"]),
}


def official_sources(path: Path, names: Sequence[str] | None = None) -> dict[str, dict[str, Any]]:
    """With the `names` of its files, a copy that lacks the 2023 test set goes without it."""
    say("note: the archive's Artificial_data is not used; docs/data.md says how to add it")
    sources = {
        name: {"role": role, "path": os.fspath(path), "include": [f"{p}.inkml" for p in patterns]}
        for name, (role, patterns) in _OFFICIAL.items()
    }
    if names is not None and not matching(names, sources["test2023"]["include"][0]):
        del sources["test2023"]
    return sources
