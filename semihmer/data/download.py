"""Fetching a file against its checksum."""

import hashlib
from http.client import HTTPException
from pathlib import Path
from urllib.error import URLError
from urllib.request import urlopen

from semihmer.errors import InputError
from semihmer.files import atomic_file
from semihmer.progress import tracked
from semihmer.settings.sources import Download

_MEGABYTE = 2**20


def download(source: Download, target: Path) -> None:
    algorithm, expected = source.checksum.lower().split(":")
    digest = hashlib.new(algorithm)
    with atomic_file(target) as stream:
        try:
            with urlopen(source.url, timeout=60) as response:
                megabytes = -(-int(response.headers.get("Content-Length", 0)) // _MEGABYTE)
                chunks = iter(lambda: response.read(_MEGABYTE), b"")
                for chunk in tracked(chunks, f"download {target.name}", megabytes):
                    digest.update(chunk)
                    stream.write(chunk)
        except (URLError, HTTPException, TimeoutError, ConnectionError) as error:
            raise InputError(f"{source.url}: the download failed: {error}") from error
        if (found := digest.hexdigest()) != expected:
            raise InputError(f"{source.url}: the {algorithm} checksum is {found}, not {expected}")
