"""Side workspaces: other parameters on the same cache, with params.yaml left as it is."""

import hashlib
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dvc.repo import Repo

from semihmer.files import write_json, write_text
from semihmer.settings.model import OWN_FOLDER
from semihmer.settings.params import overridden_yaml, read_params, with_overrides
from semihmer.sources.answers import FOLDER as ANSWERS
from semihmer.workspace import dvc_config, link_code

_ALREADY_THERE = ("data/generated/", "data/downloads/", "semihmer/")


def variant_workspace(root: Path, overrides: Mapping[str, Any]) -> Path:
    """Under runs/. The same overrides give the same folder, so an interrupted run resumes."""
    root = root.resolve()
    params = with_overrides(read_params(root / "params.yaml"), overrides)
    key = hashlib.sha256(json.dumps(overrides, sort_keys=True).encode()).hexdigest()[:10]
    paths = set(
        map(
            os.path.normpath,
            [
                OWN_FOLDER,
                str(ANSWERS),
                params.start_from,
                *(s.path for s in params.sources.values()),
            ],
        )
    )
    relative = [
        Path(p) for p in paths if not (Path(p).is_absolute() or p.startswith(_ALREADY_THERE))
    ]

    # A source's path is part of its stage's cache key, so it must stay as written. The
    # workspace lies deep enough for every ../ to end on a link within its own folder.
    depth = max((path.parts.count("..") for path in relative), default=0)
    workspace = root.joinpath("runs", key, *["workspace"] * depth)
    (workspace / ".dvc").mkdir(parents=True, exist_ok=True)
    for path in sorted(relative):
        link = Path(os.path.normpath(workspace / path))
        if not (link.exists() or link.is_symlink()):
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(os.path.normpath(root / path))

    link_code(workspace, root / "semihmer", root / "pipeline")
    for name in ("dvc.yaml", ".dvcignore"):
        shutil.copyfile(root / name, workspace / name)
    with Repo(str(root)) as repo:
        cache = repo.config["cache"].get("dir") or root / ".dvc/cache"
    config = dvc_config(with_git=False) + f'[cache]\n    dir = "{cache}"\n'
    write_text(workspace / ".dvc/config", config)
    write_text(workspace / "params.yaml", overridden_yaml(root / "params.yaml", overrides))
    write_json(workspace / "overrides.json", dict(overrides))
    return workspace
