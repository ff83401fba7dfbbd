"""Small inputs that the tests make themselves."""

import io
import tarfile
import zipfile
from random import Random

import numpy as np

from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import normalised
from semihmer.ink.synthetic.formulas import random_formula
from semihmer.ink.synthetic.writer import Writer


def inkml(*traces, truth="x", head=""):
    body = "".join(f"<trace>{trace}</trace>" for trace in traces or ["0 0, 10 10", "10 0, 0 10"])
    note = f'<annotation type="truth">{truth}</annotation>' if truth else ""
    return f'<ink xmlns="http://www.w3.org/2003/InkML">{head}{note}{body}</ink>'.encode()


def handwritten(seed):
    """Generated InkML; each seed gives another formula and hand."""
    return Writer(seed, np.random.default_rng(seed)).inkml(random_formula(Random(seed)))


INKS = [normalised(read_inkml(handwritten(seed)).strokes) for seed in range(24)]


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def write_tar(path, files, mode="w"):
    with tarfile.open(path, mode) as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return path


def labelled_set(folder, files, role="validation"):
    from semihmer.evaluation.labelled import LabelledSet
    from semihmer.settings.sources import Source
    from semihmer.sources.ingest import ingest

    path = write_files(folder.with_suffix(".source"), files)
    ingest(Source(role=role, path=str(path), max_skipped=1), folder, 1)
    return LabelledSet(folder)


def make_shards(folder, files, role="train", per_shard=2000, **render):
    from semihmer.data.shards import ShardSet
    from semihmer.rendering.images import render_set
    from semihmer.rendering.sharding import write_shards
    from semihmer.settings.render import RenderSettings
    from semihmer.settings.shard import ShardSettings
    from semihmer.settings.sources import Source
    from semihmer.sources.ingest import ingest

    source = Source(role=role, path=str(write_files(folder / "ink", files)), max_skipped=1)
    ingest(source, folder / "ingested", 1)
    settings = RenderSettings(**{"symbol_size": 12, "pen_width": 1.25, "margin": 4, **render})
    render_set(folder / "ingested", folder / "rendered", settings, 1)
    write_shards(folder / "rendered", folder / "shards", ShardSettings(samples_per_shard=per_shard))
    return ShardSet(folder / "shards")


DRAWN_TOKENS = r"x ^ { 2 } + \frac { 1 } { 4 }".split()
DRAWN = [
    [(60, 95), (75, 112), (92, 133), (108, 150)],
    [(106, 94), (90, 114), (75, 132), (60, 151)],
    [(120, 62), (127, 52), (138, 50), (145, 58), (140, 72), (121, 92), (134, 90), (149, 91)],
    [(180, 122), (205, 121), (230, 120)],
    [(205, 96), (204, 122), (205, 148)],
    [(290, 66), (308, 45), (307, 75), (306, 104)],
    [(262, 122), (305, 120), (350, 121)],
    [(305, 137), (292, 158), (281, 176), (305, 175), (328, 175)],
    [(312, 152), (311, 178), (310, 202)],
]
