"""Each epoch's figures, written as it ends, so that they can be followed while a run trains."""

import logging
from pathlib import Path

from semihmer.files import write_json

_FOLLOWED = ("loss", "validation_exprate", "validation_token_accuracy")


class Curves:
    """All of them as JSON and, through DVCLive, the main ones in the folder `live`."""

    def __init__(self, file: Path, live: Path | None) -> None:
        self._file, self._live, self._logged = file, None, 0
        if live:
            from dvclive import Live  # slow to import

            logging.getLogger("dvclive").setLevel(logging.ERROR)  # it advises on what we turn off
            self._live = Live(str(live), dvcyaml=None, save_dvc_exp=False)
            self._live.make_summary()
            if repository := getattr(self._live, "_dvc_repo", None):
                repository.close()  # left open, it prints tracebacks as the program ends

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
