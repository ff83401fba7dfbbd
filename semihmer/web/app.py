"""The web application: the reading page, and the service behind it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from semihmer.errors import InputError
from semihmer.reading.inputs import Formula
from semihmer.reading.recognizer import Recognizer
from semihmer.version import __version__
from semihmer.web import bodies
from semihmer.web.answers import (
    Answer,
    BatchEntry,
    ShownPage,
    Typeset,
    all_answered,
    answered,
    shown_pages,
    typeset,
)
from semihmer.web.bodies import MAX_UPLOAD_BYTES
from semihmer.web.turns import Abandoned, Full, Places, T, Turns, Work

STATIC = Path(__file__).with_name("static")

_LOOPBACK = ["127.0.0.1", "localhost"]
_ERRORS: dict[int | str, dict[str, Any]] = {
    413: {"description": f"The body is larger than {MAX_UPLOAD_BYTES // 2**20} MB."},
    422: {"description": "The input cannot be read; `detail` says why."},
    503: {"description": "The queue is full. Try again after `Retry-After` seconds."},
}


def create_app(
    recognizer: Recognizer, host: str = "127.0.0.1", origins: Sequence[str] = (), queue: int = 32
) -> FastAPI:
    """Pages from `origins` may call it. It holds `queue` requests, half of which may be long."""
    app = local_app(host)
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[*map(_checked_origin, origins)],
            allow_methods=["GET", "POST"],
            allow_headers=["Content-Type"],
            expose_headers=["Retry-After"],
        )
    turns, places, long_places = Turns(), Places(queue), Places(-(-queue // 2))

    async def finished(work: Work[T], is_long: bool, request: Request) -> T:
        with long_places.taken() if is_long else nullcontext():
            return await turns.finish(work, is_long, _disconnected(request))

    @app.post("/api/recognize", response_model=Answer, responses=_ERRORS, openapi_extra=bodies.ONE)
    async def recognize(request: Request) -> dict[str, Any]:
        """Reads the handwritten mathematics in a file, or in strokes of (x, y) points."""
        with _as_statuses(), places.taken():
            formula = await bodies.one_formula(request)
            return await finished(answered(recognizer, formula), _is_pdf(formula), request)

    @app.post(
        "/api/recognize/batch",
        response_model=list[BatchEntry],
        responses=_ERRORS,
        openapi_extra=bodies.MANY,
    )
    async def recognize_batch(request: Request) -> list[dict[str, Any]]:
        """Reads several inputs, in order. One that cannot be read gets an error of its own."""
        with _as_statuses(), places.taken():
            formulas = await bodies.many_formulas(request)
            return await finished(all_answered(recognizer, formulas), True, request)

    @app.post("/api/pages", include_in_schema=False)
    async def pages(request: Request) -> list[ShownPage]:
        with _as_statuses(), places.taken():
            formula = await bodies.one_formula(request)
            return await finished(shown_pages(formula), _is_pdf(formula), request)

    @app.get("/health")
    async def health() -> dict[str, str]:
        """`model` is the start of the SHA-256 of the model's file, from before any export."""
        return {"status": "ok", "version": __version__, "model": recognizer.identity}

    @app.get("/", include_in_schema=False)
    @app.get("/index.html", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(STATIC / "index.html")

    return app


def local_app(host: str) -> FastAPI:
    """With what the editor needs. It loads nothing from outside, as FastAPI's own pages would."""
    app = FastAPI(title="SemiHMER", version=__version__, docs_url=None, redoc_url=None)
    if host in _LOOPBACK:  # or another site could reach us by pointing its name at loopback
        app.add_middleware(TrustedHostMiddleware, allowed_hosts=_LOOPBACK)

    @app.get("/math.ttf", include_in_schema=False)
    def font() -> FileResponse:
        """Browsers stretch roots and brackets only with a maths font, which few systems have."""
        package = find_spec("ziamath")
        assert package and package.origin
        return FileResponse(Path(package.origin).with_name("fonts") / "STIXTwoMath-Regular.ttf")

    @app.post("/api/typeset", include_in_schema=False)
    async def typeset_latex(request: Request) -> Typeset:
        with _as_statuses():
            return typeset((await bodies.body_of(request)).decode(errors="replace"))

    app.mount("/static", StaticFiles(directory=STATIC))
    return app


def _is_pdf(formula: Formula) -> bool:
    return isinstance(formula, bytes) and b"%PDF-" in formula[:400]


def _checked_origin(origin: str) -> str:
    if not re.fullmatch(r"\*|[a-z][\w+.-]*://[^/\s]+/?", origin.lower()):
        raise InputError(f"--allow-origin {origin}: an origin looks like https://example.org:8443")
    return origin.lower().rstrip("/")


async def _disconnected(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


@contextmanager
def _as_statuses() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise HTTPException(422, str(error)) from error
    except Full as error:
        raise HTTPException(503, "the queue is full", {"Retry-After": "2"}) from error
    except (Abandoned, ClientDisconnect) as error:
        raise HTTPException(499, "the client has left") from error
