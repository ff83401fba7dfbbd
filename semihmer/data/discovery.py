"""The sources that lie at a path, with the roles that their names give them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from semihmer.data.archives import ARCHIVE_ENDINGS
from semihmer.data.formula_lists import ENDINGS as LIST_ENDINGS
from semihmer.errors import InputError

Sources = dict[str, dict[str, Any]]

OFFICIAL_DOWNLOAD = {
    "url": "https://zenodo.org/records/8428035/files/CROHME23.zip",
    "checksum": "md5:9eb899ddb0e87c80a17f489bf6162c33",
}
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
}
_ROLES = ("train", "validation", "test", "unlabeled", "formulas", "symbols")


def official_sources(path: Path) -> Sources:
    return {
        name: {"role": role, "path": os.fspath(path), "include": include}
        for name, (role, include) in _OFFICIAL.items()
    }


def sources_at(paths: Sequence[Path]) -> Sources:
    """A name that is taken gets a number."""
    sources: Sources = {}
    for path in paths:
        for name, source in _found_at(path).items():
            if source not in sources.values():
                names = (name, *(f"{name}_{number}" for number in range(2, len(sources) + 2)))
                sources[next(n for n in names if n not in sources)] = source
    if not {"train", "test"} <= {source["role"] for source in sources.values()}:
        raise _unknown(", ".join(map(str, paths)))
    return sources


def _found_at(data: Path) -> Sources:
    if not data.exists():
        raise InputError(f"{data}: no such file or folder")
    if data.is_file():
        if not (named := _named(data)) and data.name.lower().endswith(LIST_ENDINGS):
            raise InputError(
                f"{data}: to be taken for a formula list, its name must begin formulas"
            )
        return named or official_sources(data)
    for inkml in (data / "TC11_CROHME23/INKML", data / "INKML"):
        if inkml.is_dir():
            return official_sources(inkml)  # DVC then need not hash the archive's images
    inside = {name: own for path in sorted(data.iterdir()) for name, own in _named(path).items()}
    if not (found := inside or _named(data)):
        raise _unknown(str(data))
    return found


def _named(path: Path) -> Sources:
    role = next((role for role in _ROLES if path.name.startswith(role)), "")
    endings = (*ARCHIVE_ENDINGS, *(LIST_ENDINGS if role == "formulas" else ()))
    ending = next((ending for ending in endings if path.name.lower().endswith(ending)), "")
    if not (role and (ending or path.is_dir())):
        return {}
    name = re.sub(r"[^A-Za-z0-9_-]", "_", path.name[: len(path.name) - len(ending)])
    return {name: {"role": role, "path": os.fspath(path)}}


def _unknown(place: str) -> InputError:
    return InputError(
        f"{place}: neither the official CROHME 2023 archive, nor a folder with"
        " folders or archives named train* and test*"
    )
