"""Rendered records to WebDataset tars, the same bytes every time."""

import base64
import json
from itertools import chain, islice
from pathlib import Path

from webdataset import TarWriter

from semihmer.data.records import read_manifest, read_records
from semihmer.data.shards import VERSION
from semihmer.files import atomic_file, write_text
from semihmer.progress import tracked
from semihmer.settings.shard import ShardSettings


def write_shards(source: Path, target: Path, settings: ShardSettings) -> None:
    manifest = read_manifest(source)
    records = enumerate(tracked(read_records(source), f"shard {source.name}", manifest["count"]))
    shards: list[dict[str, str | int]] = []
    index = []
    for first in records:
        path = target / f"{len(shards):05}.tar"
        with atomic_file(path) as stream, TarWriter(stream, encoder=False, mtime=0) as tar:
            for number, record in chain([first], islice(records, settings.samples_per_shard - 1)):
                start, png = tar.tarstream.offset, base64.b64decode(record.pop("png"))
                # Keys are numbers because WebDataset would cut an id at its first dot.
                tar.write(
                    {"__key__": f"{number:09}", "png": png, "json": json.dumps(record).encode()}
                )
                place = [len(shards), start, tar.tarstream.offset - start]
                size = [record["height"], record["width"], len(record.get("tokens", ()))]
                index.append(place + size)
        shards.append({"name": path.name, "bytes": path.stat().st_size})
    manifest |= {"version": VERSION, "shards": shards, "index": index}
    write_text(target / "manifest.json", json.dumps(manifest) + "\n")
