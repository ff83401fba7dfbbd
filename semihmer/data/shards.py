"""Reading shards with WebDataset: a whole pass, or any one sample by the manifest's index."""

import io
import json
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import cv2
import numpy as np

from semihmer.data.records import sets_in, unpack_strokes
from semihmer.data.sample import Sample
from semihmer.errors import InputError
from semihmer.files import read_versioned_json
from semihmer.settings.render import RenderSettings

VERSION = 2  # 1 had no pictures and no weights


class ShardSet:
    def __init__(self, folder: Path) -> None:
        manifest = read_versioned_json(folder / "manifest.json", VERSION)
        index = np.array(manifest["index"], np.int64).reshape(-1, 6)
        self.name = folder.name
        self.sizes = index[:, 3:5]  # height, width
        self.lengths = index[:, 5]  # tokens
        self.is_picture, self.weights = np.zeros(len(index), bool), np.ones(len(index))
        self.is_picture[manifest.get("pictures", [])] = True
        for number, weight in manifest.get("weights", {}).items():
            self.weights[int(number)] = weight
        self.tokens: list[str] = manifest.get("tokens", [])
        self.skipped: dict[str, str] = manifest.get("skipped", {})
        self.synthetic: bool = manifest["synthetic"]
        self.role: str = manifest.get("role", "")  # empty unless the set is one whole source
        self.render = RenderSettings.model_validate(manifest["render"])
        self._places = index[:, :3]  # shard, offset, bytes
        self._paths = [folder / shard["name"] for shard in manifest["shards"]]
        for path, shard in zip(self._paths, manifest["shards"], strict=True):
            if not path.is_file() or path.stat().st_size != shard["bytes"]:
                raise InputError(
                    f"{path}: missing or cut off: its manifest expects {shard['bytes']:,} bytes"
                )

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[Sample]:
        """A whole pass, in order."""
        for path, count in zip(self._paths, np.bincount(self._places[:, 0]), strict=True):
            with path.open("rb") as stream:
                yield from _samples(stream, count, f"{path}: a sample")

    def __getitem__(self, number: int) -> Sample:
        shard, offset, size = self._places[number].tolist()
        with self._paths[shard].open("rb") as stream:
            stream.seek(offset)
            piece = io.BytesIO(stream.read(size))
        (sample,) = _samples(piece, 1, f"{self._paths[shard]}: sample {number}")
        return sample


def validation_sets(labelled: Path) -> list[ShardSet]:
    return [ShardSet(folder) for folder in sets_in(labelled) if folder.name != "train"]


def _samples(tar: IO[bytes], count: int, origin: str) -> Iterator[Sample]:
    """WebDataset is given a stream, since it would take a path for a URL or even a command."""
    from webdataset.tariterators import group_by_keys, tar_file_expander  # it loads PyTorch

    try:
        members = group_by_keys(tar_file_expander([{"url": "", "stream": tar}]))
        for _, own in zip(range(count), members, strict=True):  # a damaged tar can end in silence
            yield _decoded(own)
    except (tarfile.TarError, KeyError, ValueError) as error:
        raise InputError(f"{origin} is damaged") from error


def _decoded(members: dict[str, bytes]) -> Sample:
    """By hand, since WebDataset's own decoding would unpickle whatever a shard held."""
    record = json.loads(members["json"])
    image = cv2.imdecode(np.frombuffer(members["png"], np.uint8), cv2.IMREAD_GRAYSCALE)
    if image is None:
        raise ValueError("not a PNG")
    return Sample(
        id=record["id"],
        image=np.asarray(image, np.uint8),
        strokes=unpack_strokes(record),
        tokens=record.get("tokens", []),
        token_strokes=record.get("token_strokes", []),
        is_picture=record.get("is_picture", False),
        is_doodle=record.get("is_doodle", False),
    )
