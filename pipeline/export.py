"""Stage: the model as ONNX graphs, checked against PyTorch on validation samples."""

from itertools import islice
from pathlib import Path

from pipeline.own_code import own_parts
from pipeline.stage import stage
from semihmer.data.records import read_records, sets_in
from semihmer.evaluation.labelled import page_of
from semihmer.export.export import export
from semihmer.model.parts import import_part

_SAMPLES = 16  # of each validation set

if __name__ == "__main__":
    with stage("export") as current:
        validation = [own for own in sets_in(Path("data/split/labelled")) if own.name != "train"]
        export(
            source=Path("models/calibrated.safetensors"),
            out=Path("models/exported.zip"),
            parts=[import_part(name) for name in own_parts(current.params.model)],
            samples=[page_of(r) for own in validation for r in islice(read_records(own), _SAMPLES)],
        )
