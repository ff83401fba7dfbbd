"""Stage: one source of ink, pictures, pages or formulas."""

from pathlib import Path

from pipeline.stage import stage
from pipeline.unwatched import warn_of_unwatched
from semihmer.layout.cutting import formulas_on
from semihmer.sources.ingest import ingest

if __name__ == "__main__":
    with stage("ingest") as current:
        source, processes = current.params.sources[current.item], current.params.runtime.processes
        warn_of_unwatched(Path(source.path), f"ingest@{current.item}")
        ingest(source, Path("data/ingested", current.item), processes, cut=formulas_on)
