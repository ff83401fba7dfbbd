"""Stage: test ink leaves the other sets, and validation is split off."""

import shutil
from pathlib import Path

from pipeline.stage import stage
from semihmer.process import reported_errors
from semihmer.settings.params import read_params
from semihmer.sources.answers import FOLDER, Answers
from semihmer.sources.split import split

INGESTED = Path("data/ingested")

if __name__ == "__main__":
    # Outputs of sources that params.yaml no longer names would count as this stage's input.
    with reported_errors():
        named = read_params(Path("params.yaml")).sources
        for folder in INGESTED.glob("*/"):
            if folder.name not in named:
                shutil.rmtree(folder)
    with stage("split") as current:
        sources = [INGESTED / name for name in current.params.sources]
        split(sources, Path("data/split"), current.params.split, Answers(FOLDER))
