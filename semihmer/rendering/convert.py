"""InkML to the images and caption file that other recognisers read."""

import base64
from pathlib import Path

from semihmer.errors import InputError
from semihmer.files import write_bytes
from semihmer.latex.captions import write_captions
from semihmer.progress import say
from semihmer.rendering.images import render_record
from semihmer.settings.render import RenderSettings
from semihmer.sources.ingest import read_source


def convert(source: Path, target: Path) -> None:
    captions, skipped = {}, 0
    for record in read_source(source, needs_truth=False):
        rendered = record if "fault" in record else render_record(record, RenderSettings())
        if "fault" in rendered:
            if rendered is not record:
                say(f"warning: {source}: skipped {record['id']}: {rendered['fault']}")
            skipped += 1
            continue
        write_bytes(target / "img" / f"{record['id']}.png", base64.b64decode(rendered["png"]))
        captions[record["id"]] = rendered["tokens"]
    if not captions:
        raise InputError(f"{source}: no file could be read")
    write_captions(target / "caption.txt", dict(sorted(captions.items())))
    say(f"converted {len(captions):,} files into {target}, skipped {skipped:,}")
