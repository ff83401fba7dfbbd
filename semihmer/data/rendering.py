"""Ingested records to images, canonical tokens and each token's strokes."""

import base64
from functools import partial
from pathlib import Path

from semihmer.data.parallel import parallel_map
from semihmer.data.records import (
    Record,
    RecordWriter,
    pack_strokes,
    read_manifest,
    read_records,
    unpack_strokes,
)
from semihmer.ink.drawing import encode_png, pixels_per_unit, render, simplified
from semihmer.ink.strokes import Strokes
from semihmer.ink.symbols import link_symbols
from semihmer.latex.normalise import normalise
from semihmer.progress import say, tracked
from semihmer.settings.render import RenderSettings


def render_record(record: Record, settings: RenderSettings) -> Record:
    strokes = simplified(unpack_strokes(record))
    if (share := pixels_per_unit(strokes, settings) / settings.symbol_size) < 1:
        say(
            f"warning: {record['id']}: scaled to {share:.0%} to fit render.max_height and max_width"
        )
    tokens = normalise(record["truth"])
    return {
        "id": record["id"],
        "fingerprint": record["fingerprint"],
        "tokens": tokens,
        "token_strokes": link_symbols(tokens, record["symbols"]),
        **drawn(strokes, settings),
    }


def drawn(strokes: Strokes, settings: RenderSettings) -> Record:
    """The image of normalised strokes, and the strokes in its pixels."""
    image, scale = render(strokes, settings), pixels_per_unit(strokes, settings)
    return {
        "height": image.shape[0],
        "width": image.shape[1],
        **pack_strokes([stroke * scale + settings.margin for stroke in strokes]),
        "png": base64.b64encode(encode_png(image)).decode(),
    }


def render_set(source: Path, target: Path, settings: RenderSettings, processes: int = 0) -> None:
    """The manifest lists the set's tokens: the training set's are the vocabulary."""
    manifest, tokens = read_manifest(source), set()
    rendered = parallel_map(
        partial(render_record, settings=settings), read_records(source), processes
    )
    with RecordWriter(target, {**manifest, "render": settings.model_dump()}) as writer:
        for record in tracked(rendered, f"render {source.name}", manifest["count"]):
            tokens.update(record["tokens"])
            writer.write(record)
        writer.manifest["tokens"] = sorted(tokens)
