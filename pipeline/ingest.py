"""Stage: one source of ink, pictures, pages or formulas."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.layout.cutting import lines_of
from semihmer.sources.ingest import ingest

if __name__ == "__main__":
    with stage("ingest") as current:
        source, processes = current.params.sources[current.item], current.params.runtime.processes
        ingest(source, Path("data/ingested", current.item), processes, cut=lines_of)
