"""Each epoch's figures, written as it ends, so that they can be followed while a run trains."""

from pathlib import Path
from typing import Any

from semihmer.files import write_json

_FOLLOWED = ("loss", "validation_exprate", "validation_token_accuracy")


class Curves:
    """All of them as JSON and, through DVCLive, the main ones in the folder `live`."""

    def __init__(self, file: Path, live: Path | None) -> None:
        self._file, self._live, self._logged = file, None, 0
        if live:
            self._live = _files_only(live)
            self._live.make_summary()

    def write(self, history: list[dict[str, float]]) -> None:
        """After a resume, the first call catches up with the earlier epochs."""
        write_json(self._file, history)
        if self._live:
            for figures in history[self._logged :]:
                self._live.step = int(figures["epoch"])
                for name in filter(figures.__contains__, _FOLLOWED):
                    self._live.log_metric(name, figures[name])
            self._live.make_summary()
            self._logged = len(history)


def _files_only(folder: Path) -> Any:
    from dvclive import Live  # slow to import

    class FilesOnly(Live):
        def _init_dvc(self) -> None:
            """dvc.yaml lists the files already, and this fails in a repository with no commit."""

    return FilesOnly(str(folder), dvcyaml=None, save_dvc_exp=False)
