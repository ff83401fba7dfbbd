"""Ingested records to images, canonical tokens and each token's strokes."""

import base64
from functools import partial
from pathlib import Path

from semihmer.data.records import (
    Record,
    RecordWriter,
    pack_strokes,
    read_manifest,
    read_records,
    unpack_strokes,
)
from semihmer.errors import InputError
from semihmer.ink.drawing import Image, encode_png, pixels_per_unit, render, simplified
from semihmer.ink.strokes import Strokes
from semihmer.ink.symbols import link_symbols
from semihmer.latex.normalise import normalise
from semihmer.parallel import parallel_map
from semihmer.pictures.darkness import Colour
from semihmer.pictures.decoding import open_picture
from semihmer.pictures.grey import landmarks
from semihmer.pictures.seeing import seen
from semihmer.progress import say, tracked
from semihmer.settings.render import RenderSettings


def render_record(record: Record, settings: RenderSettings) -> Record:
    """A picture that cannot be traced gives a record with a `fault`."""
    tokens = normalise(record["truth"])
    try:
        image = (
            _picture(record, settings)
            if "picture" in record
            else _ink(record, simplified(unpack_strokes(record)), settings)
        )
    except InputError as error:
        return {"id": record["id"], "fault": str(error)}
    return {
        **{key: record[key] for key in ("id", "fingerprint", "weight") if key in record},
        "tokens": tokens,
        "token_strokes": link_symbols(tokens, record.get("symbols", [])),
        **image,
    }


def _ink(record: Record, strokes: Strokes, settings: RenderSettings) -> Record:
    if (share := pixels_per_unit(strokes, settings) / settings.symbol_size) < 1:
        say(
            f"warning: {record['id']}: scaled to {share:.0%} to fit render.max_height and max_width"
        )
    return drawn(strokes, settings)


def _picture(record: Record, settings: RenderSettings) -> Record:
    image, traced = seen(open_picture(base64.b64decode(record["picture"])), settings)
    if traced:
        return _ink(record, traced, settings)
    if image.shape[0] >= settings.max_height - 1 or image.shape[1] >= settings.max_width - 1:
        say(f"warning: {record['id']}: scaled down to fit render.max_height and max_width")
    return _grey(image)


def as_grey(colour: Colour, settings: RenderSettings) -> Record:
    return _grey(seen(colour, settings.model_copy(update={"pictures": "grey"})).image)


def _grey(image: Image) -> Record:
    return {**packed(image, [landmarks(image)]), "is_picture": True}


def drawn(strokes: Strokes, settings: RenderSettings) -> Record:
    """The image of normalised strokes, and the strokes in its pixels."""
    scale = pixels_per_unit(strokes, settings)
    placed = [stroke * scale + settings.margin for stroke in strokes]
    return packed(render(strokes, settings), placed)


def packed(image: Image, strokes: Strokes) -> Record:
    return {
        "height": image.shape[0],
        "width": image.shape[1],
        **pack_strokes(strokes),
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
            if "fault" in record:
                say(f"warning: {source.name}: skipped {record['id']}: {record['fault']}")
                if manifest.get("role") == "test":
                    writer.manifest["skipped"][record["id"]] = record["fault"]
                continue
            tokens.update(record["tokens"])
            writer.write(record)
        writer.manifest["tokens"] = sorted(tokens)
