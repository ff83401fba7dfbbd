"""The files in custom/ that the model uses, so that editing any other there retrains nothing."""

import hashlib
import json
from pathlib import Path

from pipeline.dependencies import imported_files
from semihmer.errors import InputError
from semihmer.settings.model import OWN_FOLDER, ModelSettings

RECORD = Path("data/parts.json")


def checksums(model: ModelSettings) -> dict[str, str]:
    """Of the encoder's weights, the files of the named classes, and all that those import."""
    named = [Path(name.rpartition(":")[0]) for name in model.own_parts]
    used = {Path(model.encoder_weights)} if model.encoder_weights else set()
    for file in (*named, *used):
        if not file.is_file():
            raise InputError(f"{file}: no such file, but the model section of params.yaml names it")
    here = Path.cwd()
    for file in named:
        try:
            imported = imported_files(here / file, [here / file.parent, here], skipped=())
        except SyntaxError as error:
            raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
        used |= {own.relative_to(here) for own in imported if own.is_relative_to(here / OWN_FOLDER)}
    return {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(used)}


def own_parts(model: ModelSettings) -> list[str]:
    """The named classes, once it is sure that they are those which DVC will record."""
    if checksums(model) != json.loads(RECORD.read_text()):
        raise InputError(f"{OWN_FOLDER}/ has changed since the parts stage; run `dvc repro` again")
    return model.own_parts
