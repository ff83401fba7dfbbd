"""Fetching a file against its checksum, going on from wherever the last attempt ended."""

import hashlib
import time
from importlib.metadata import version
from pathlib import Path

import requests
from requests.adapters import HTTPAdapter, Retry

from semihmer.errors import InputError
from semihmer.progress import Progress, say
from semihmer.settings.sources import Download

_CHUNK = 2**16
_ATTEMPTS = 6  # in a row that bring nothing new
_CUT = (requests.ConnectionError, requests.exceptions.ChunkedEncodingError)


def download(source: Download, target: Path, pause: float = 1) -> None:
    """`pause` is the first wait in seconds before trying again, unless the server names one."""
    algorithm, expected = source.checksum.lower().split(":")
    partial = target.with_name(f".{target.name}.{expected[:12]}.part")
    target.parent.mkdir(parents=True, exist_ok=True)
    retry = Retry(_ATTEMPTS, status_forcelist=(429, 500, 502, 503, 504), backoff_factor=pause)
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
        session.headers["User-Agent"] = f"SemiHMER/{version('semihmer')}"
        session.headers["Accept-Encoding"] = "identity"  # or a range would not be the file's
        try:
            _complete(session, source.url, partial, pause)
        except requests.RequestException as error:
            kept = f"; the next run goes on from {_size(partial):,} bytes" * bool(_size(partial))
            raise InputError(f"{source.url}: the download failed: {error}{kept}") from error
    with partial.open("rb") as stream:
        found = hashlib.file_digest(stream, algorithm).hexdigest()
    if found != expected:
        partial.unlink()
        raise InputError(f"{source.url}: the {algorithm} checksum is {found}, not {expected}")
    partial.replace(target)


def _complete(session: requests.Session, url: str, partial: Path, pause: float) -> None:
    fruitless, furthest = 0, _size(partial)
    while True:
        headers = {"Range": f"bytes={_size(partial)}-"} if _size(partial) else {}
        with session.get(url, headers=headers, stream=True, timeout=60) as response:
            if response.status_code == 416 and headers:  # there is nothing more
                return
            response.raise_for_status()
            try:
                return _append(response, partial)
            except _CUT:
                fruitless = 0 if _size(partial) > furthest else fruitless + 1
                furthest = max(furthest, _size(partial))
                if fruitless == _ATTEMPTS:
                    raise
        say(f"{url}: the connection was cut at {_size(partial):,} bytes; going on")
        time.sleep(pause * 2**fruitless)


def _append(response: requests.Response, partial: Path) -> None:
    with partial.open("ab" if response.status_code == 206 else "wb") as stream:
        rest = int(response.headers.get("Content-Length", 0))
        progress = Progress("download", rest and stream.tell() + rest, stream.tell())
        for chunk in response.iter_content(_CHUNK):
            stream.write(chunk)
            if progress.due():
                progress.report(stream.tell())


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
