"""The sources that lie at a path, with the roles that their names give them."""

import glob
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from semihmer.errors import InputError
from semihmer.files import is_utf8, printable
from semihmer.progress import say
from semihmer.sources import parquet
from semihmer.sources.archives import ARCHIVE_ENDINGS, is_archive, is_litter, source_files
from semihmer.sources.entries import LABEL_FILE
from semihmer.sources.formula_lists import ENDINGS as LIST_ENDINGS
from semihmer.sources.official import official_sources
from semihmer.sources.peeking import holds_pages

Sources = dict[str, dict[str, Any]]

_ROLES = {
    "train": "train|synthetic",
    "validation": "valid|(val|dev)(?![a-z])",
    "test": "test",
    "unlabeled": "unlabell?ed",
    "pages": "pages",
    "formulas": "formulas",
    "symbols": "symbols",
}


class NoParts(InputError):
    pass


def sources_at(paths: Sequence[Path], adapting: bool = False) -> Sources:
    """A name that is taken gets a number.

    When `adapting`, any role may be missing, and a path without named parts is one source.
    """
    sources: Sources = {}
    for path in paths:
        for name, named in (found_or_alone(path) if adapting else _found_at(path)).items():
            source = _as_pages_if_whole(name, named)
            if source not in sources.values():
                _refuse_what_dvc_fails_on(Path(source["path"]))
                names = (name, *(f"{name}_{number}" for number in range(2, len(sources) + 2)))
                sources[next(n for n in names if n not in sources)] = source
    if not adapting and not {"train", "test"} <= {source["role"] for source in sources.values()}:
        raise _unknown(", ".join(map(str, paths)))
    return sources


def _as_pages_if_whole(name: str, source: dict[str, Any]) -> dict[str, Any]:
    path, include = Path(source["path"]), source.get("include", [])
    if source["role"] != "unlabeled" or not holds_pages(path, include):
        return source
    say(f"note: {name} holds whole pages, so it gets the role pages and is cut into formulas")
    return {**source, "role": "pages"}


def _refuse_what_dvc_fails_on(source: Path) -> None:
    """Within the workspace, .dvcignore hides such names from it."""
    is_outside = source.is_dir() and not source.resolve().is_relative_to(Path.cwd())
    for path in [source, *(source.rglob("*") if is_outside else [])]:
        if not is_utf8(path):
            raise InputError(
                f"{printable(path)}: DVC fails on a name that is not UTF-8. Rename it, or pack its"
                " folder as a tar"
            )


def found_or_alone(data: Path) -> Sources:
    """What has no named parts is for training if it has labels, and else holds whole pages."""
    with suppress(NoParts):
        return _found_at(data)
    names = [data.name] if data.is_file() and not is_archive(data) else _names_in(data)
    is_labelled = any(
        LABEL_FILE.fullmatch(n) or n.lower().endswith((".inkml", parquet.ENDING)) for n in names
    )
    role = "train" if is_labelled else "pages"
    return {role: {"role": role, "path": os.fspath(data)}}


def _names_in(source: Path) -> list[str]:
    listed: list[str] = []
    for _ in source_files(source, (), on_other=listed.append):
        pass
    return listed


def _found_at(data: Path) -> Sources:
    if not data.exists():
        raise InputError(f"{data}: no such file or folder")
    if tables := _tables_at(data):
        return tables
    if data.is_file():
        if not (named := _named(data)) and data.name.lower().endswith(LIST_ENDINGS):
            raise InputError(
                f"{data}: to be taken for a formula list, its name must begin formulas"
            )
        if not (named or is_archive(data)):
            raise _unknown(str(data))
        return named or _in_archive(data)
    for inkml in (data / "TC11_CROHME23/INKML", data / "INKML"):
        if inkml.is_dir():
            return official_sources(inkml, _names_in(inkml))  # DVC then need not hash the images
    inside = [path for path in sorted(data.iterdir()) if not is_litter(path.name)]
    # train/train_images and train/train_labels.txt are one source, whichever folder is given.
    if (own := _named(data)) and {_role(p.name) for p in inside} <= {"", _role(data.name)}:
        return own
    names, found, unused = [path.name for path in inside], dict[str, dict[str, Any]](), []
    for path in inside:
        named = _named(path)
        labels = _labels_beside(path.name, names) if named and path.is_dir() else ""
        if labels and not any(LABEL_FILE.fullmatch(file.name) for file in path.iterdir()):
            part = {"path": os.fspath(data), "include": [f"{glob.escape(path.name)}/*"]}
            named = {name: source | part | {"captions": labels} for name, source in named.items()}
        found |= named
        unused += [] if named or LABEL_FILE.fullmatch(path.name) else [path.name]
    if found:
        _name_unused(data, unused)
        return found
    if len(folders := [path for path in inside if path.is_dir()]) == 1:
        with suppress(InputError):
            return _found_at(folders[0])  # as where an archive was unpacked into a folder
    raise _unknown(str(data))


def _tables_at(data: Path) -> Sources:
    """Parquet files, whose names or folders begin with their split: data/train-00000-of-00003."""
    found, unused = dict[str, dict[str, Any]](), []
    for path in parquet.files_at(data):
        inner = path.relative_to(data)
        splits = [
            re.sub(r"(-\d+.*)?\.parquet$", "", own)
            for own in (path.name, *inner.parent.parts[::-1], data.name)
        ]
        if not (split := next(filter(_role, splits), "")):
            unused.append(path.name)
            continue
        source = found.setdefault(
            _source_name(split), {"role": _role(split), "path": os.fspath(data)}
        )
        if data.is_dir():
            source.setdefault("include", []).append(glob.escape(inner.as_posix()))
    _name_unused(data, unused if found else [])
    return found


def _in_archive(archive: Path) -> Sources:
    """Its parts are the highest folders that are named for a role."""
    say(f"looking through {archive}")
    paths = [PurePosixPath(name.replace("\\", "/")).parts for name in _names_in(archive)]
    if any("CROHME2019" in parts for parts in paths):
        return official_sources(archive, ["/".join(parts) for parts in paths])
    parts = {p[: depth + 1] for p in paths for depth in range(len(p) - 1) if _role(p[depth])}
    if not parts:
        raise _unknown(str(archive))
    parent = min(parts, key=lambda part: (len(part), part))[:-1]
    inside = [p[len(parent) :] for p in paths if p[: len(parent)] == parent]
    names, found = sorted({p[0] for p in inside}), {}
    for name in (name for name in names if (*parent, name) in parts):
        include = [glob.escape("/".join((*parent, name))) + "/*"]
        source = {"role": _role(name), "path": os.fspath(archive), "include": include}
        has_labels = any(p[0] == name and LABEL_FILE.fullmatch(p[-1]) for p in inside)
        if not has_labels and (labels := _labels_beside(name, names)):
            source["captions"] = "/".join((*parent, labels))
        found[_source_name(name)] = source
    _name_unused(
        archive, [n for n in names if (*parent, n) not in parts and not LABEL_FILE.fullmatch(n)]
    )
    return found


def _labels_beside(folder: str, names: Sequence[str]) -> str:
    """train_labels.txt for train_images, as in HME100K, or one metadata.csv for all the parts."""
    labels = [name for name in names if LABEL_FILE.fullmatch(name)]
    own = [name for name in labels if _role(name) == _role(folder)]
    return next(iter(own or [name for name in labels if not _role(name)]), "")


def _role(name: str) -> str:
    return next((role for role, pattern in _ROLES.items() if re.match(pattern, name, re.I)), "")


def _named(path: Path) -> Sources:
    role = _role(path.name)
    endings = (*ARCHIVE_ENDINGS, *(LIST_ENDINGS if role == "formulas" else ()))
    ending = next((ending for ending in endings if path.name.lower().endswith(ending)), "")
    if not (role and (ending or path.is_dir())):
        return {}
    name = _source_name(path.name[: len(path.name) - len(ending)])
    return {name: {"role": role, "path": os.fspath(path)}}


def _source_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)


def _name_unused(place: Path, names: Sequence[str]) -> None:
    if names:
        say(f"note: {place}: no role for {', '.join(names[:20])}{', ...' * (len(names) > 20)}")


def _unknown(place: str) -> NoParts:
    return NoParts(
        f"{place}: neither the official CROHME 2023 archive, nor a folder or archive with"
        " parts named train* and test*"
    )
