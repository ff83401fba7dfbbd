"""Stage: one checked download."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.sources.download import download

if __name__ == "__main__":
    with stage("download") as current:
        download(current.params.download[current.item], Path("data/downloads", current.item))
