"""A fixed sample of the literature's CROHME 2014 bitmaps."""

import random
import tarfile
from pathlib import Path

import cv2
import numpy as np

from semihmer.data.sample import Sample
from semihmer.errors import InputError
from semihmer.latex.captions import read_captions
from semihmer.latex.vocabulary import Vocabulary


def bitmap_sample(data: Path, count: int) -> tuple[list[Sample], Vocabulary]:
    """`data` holds bitmaps2014.tar.gz (ID_0.bmp) and captions/2014.txt."""
    captions = read_captions(data / "captions/2014.txt")
    with tarfile.open(data / "bitmaps2014.tar.gz") as tar:
        files = {
            Path(member.name).stem.removesuffix("_0"): stream.read()
            for member in tar
            if (stream := tar.extractfile(member))
        }
    samples = []
    for name in random.Random(0).sample(sorted(captions), len(captions))[:count]:
        if name not in files:
            raise InputError(f"{data}/bitmaps2014.tar.gz: no bitmap for {name}")
        image = cv2.imdecode(np.frombuffer(files[name], np.uint8), cv2.IMREAD_GRAYSCALE)
        samples.append(Sample(name, np.asarray(image, np.uint8), [], captions[name], []))
    tokens = sorted({token for caption in captions.values() for token in caption})
    return samples, Vocabulary(tokens)
