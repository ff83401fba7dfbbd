"""Rendered records to WebDataset tars, the same bytes every time."""

import base64
import json
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

from semihmer.data.records import Manifest, Record, read_manifest, read_records
from semihmer.data.shards import VERSION
from semihmer.files import atomic_file, write_text
from semihmer.progress import tracked
from semihmer.settings.shard import ShardSettings


def write_shards(source: Path, target: Path, settings: ShardSettings) -> None:
    manifest = read_manifest(source)
    records = tracked(read_records(source), f"shard {source.name}", manifest["count"])
    write_records(records, manifest, target, settings)


def write_records(
    rendered: Iterable[Record], manifest: Manifest, target: Path, settings: ShardSettings
) -> None:
    """`manifest` may be amended until the records end."""
    records = enumerate(rendered)
    shards: list[dict[str, str | int]] = []
    index, pictures, weights = [], [], {}
    for first in records:
        from webdataset import TarWriter  # it may load PyTorch

        path = target / f"{len(shards):05}.tar"
        with atomic_file(path) as stream, TarWriter(stream, encoder=False, mtime=0) as tar:
            for number, record in chain([first], islice(records, settings.samples_per_shard - 1)):
                start, png = tar.tarstream.offset, base64.b64decode(record.pop("png"))
                # Keys are numbers because WebDataset would cut an id at its first dot.
                tar.write(
                    {"__key__": f"{number:09}", "json": json.dumps(record).encode(), "png": png}
                )
                place = [len(shards), start, tar.tarstream.offset - start]
                size = [record["height"], record["width"], len(record.get("tokens", ()))]
                index.append(place + size)
                if record.get("is_picture"):
                    pictures.append(number)
                if "weight" in record:
                    weights[number] = record["weight"]
        shards.append({"name": path.name, "bytes": path.stat().st_size})
    manifest = {**manifest, "version": VERSION, "shards": shards, "index": index}
    manifest |= {"pictures": pictures, "weights": weights}
    write_text(target / "manifest.json", json.dumps(manifest) + "\n")
