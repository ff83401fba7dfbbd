"""Stage: one source of InkML."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.sources.ingest import ingest

if __name__ == "__main__":
    with stage("ingest") as current:
        source, processes = current.params.sources[current.item], current.params.runtime.processes
        ingest(source, Path("data/ingested", current.item), processes)
