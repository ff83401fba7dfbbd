"""What a source's folder holds that is read, but whose changes DVC does not see."""

from pathlib import Path

from semihmer.files import is_utf8, printable
from semihmer.progress import say


def warn_of_unwatched(source: Path, stage: str) -> None:
    paths = source.rglob("*") if source.is_dir() else []
    unseen = [own for own in paths if not is_utf8(own) or (own.is_symlink() and own.is_dir())]
    if unseen:
        say(
            f"warning: DVC does not watch linked folders, or names that are not UTF-8:"
            f" {', '.join(map(printable, unseen[:5]))}{', ...' * (len(unseen) > 5)}."
            f" After a change there, run `dvc repro --force --single-item {stage}`"
        )
