"""How many corrupted labels the review queue puts into its top tenth, after the `adapt` preset.

A third of them are another sample's label, a third have one symbol changed, and a third lack one.
"""

import shutil
from collections import Counter
from pathlib import Path
from random import Random
from typing import Annotated

import typer

from benchmarks.runs import adapted_in
from semihmer.data.records import read_records
from semihmer.evaluation.tables import markdown_table
from semihmer.latex.captions import read_captions, write_captions
from semihmer.latex.normalise import normalise
from semihmer.process import reported_errors

_KINDS = ("another sample's label", "a symbol changed", "a symbol left out")


def corrupted(label: list[str], kind: str, others: list[list[str]], rng: Random) -> list[str]:
    while (result := rng.choice(others)) == label:
        pass
    symbols = [place for place, token in enumerate(label) if token.isalnum()]
    if kind == _KINDS[0] or len(symbols) < 2:
        return result
    place = rng.choice(symbols)
    pool = [own for other in others for own in other if own.isalnum() and own != label[place]]
    return [*label[:place], *([rng.choice(pool)] if kind == _KINDS[1] else []), *label[place + 1 :]]


def main(
    data: Annotated[Path, typer.Argument(help="A folder with caption.txt and img/.")],
    workspace: Annotated[Path, typer.Argument(help="Made, or else resumed.")],
    count: int = 500,
) -> None:
    rng, captions = Random(0), read_captions(data / "caption.txt")
    images = rng.sample(sorted(own for own in data.glob("img/*") if own.stem in captions), count)
    labels = {own.stem: normalise(" ".join(captions[own.stem])) for own in images}
    kinds = {name: _KINDS[number % 3] for number, name in enumerate([*labels][: count // 20])}
    others = [*labels.values()]
    labels |= {name: corrupted(labels[name], kind, others, rng) for name, kind in kinds.items()}
    write_captions(workspace / "train/caption.txt", labels)
    for image in images:
        shutil.copyfile(image, workspace / "train" / image.name)

    adapted_in(workspace, [workspace / "train"], {}, "review")
    queue = [record["id"] for record in read_records(workspace / "data/review/labels")]
    found = Counter(kinds[name] for name in queue[: count // 10] if name in kinds)
    rows = [[kind, str(n), str(found[kind])] for kind, n in Counter(kinds.values()).items()]
    print(markdown_table(["Corruption", "Planted", "In the top tenth"], rows))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
