"""The formulas in the split sets, as text."""

from pathlib import Path

from semihmer.compose.formulas import Formulas
from semihmer.data.records import read_manifest, read_records, sets_in
from semihmer.latex.normalise import normalise


def labels_in(source: Path) -> list[str]:
    truths = {record["truth"] for record in read_records(source)}
    return sorted({" ".join(normalise(truth)) for truth in truths})


def formulas_in(split: Path) -> Formulas:
    """The lists and the training labels, with those of validation and test held out."""
    train = split / "labelled/train"
    lists = [
        ([record["truth"] for record in read_records(source)], manifest.get("weight", 1.0))
        for source in sets_in(split / "material")
        if (manifest := read_manifest(source))["role"] == "formulas"
    ]
    held_out = [*sets_in(split / "test"), *(s for s in sets_in(train.parent) if s != train)]
    return Formulas(labels_in(train), lists, (label for s in held_out for label in labels_in(s)))
