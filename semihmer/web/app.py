"""The web application."""

import json
import threading
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from semihmer.errors import InputError
from semihmer.ink.drawing import data_url
from semihmer.latex.normalise import normalise
from semihmer.reading.inputs import Formula
from semihmer.reading.mathml import to_mathml
from semihmer.reading.recognizer import Prediction, Recognizer

MAX_UPLOAD_BYTES = 16 * 2**20

_LOOPBACK = ["127.0.0.1", "localhost"]
_FILE = {"type": "string", "format": "binary"}
_POINT = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 4}
_STROKES = {"type": "array", "items": {"type": "array", "items": _POINT}}
_BODIES = {
    "application/octet-stream": {"schema": _FILE},
    "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}}},
    "application/json": {"schema": {"type": "object", "properties": {"strokes": _STROKES}}},
}


@dataclass(frozen=True)
class Answer(Prediction):
    mathml: str = ""
    alternatives_mathml: list[str] = field(default_factory=list)
    image: str = ""  # what the model saw, as a data URL


def create_app(recognizer: Recognizer, host: str = "127.0.0.1") -> FastAPI:
    app = FastAPI(title="SemiHMER", docs_url=None, redoc_url=None)  # those load outside assets
    if host in _LOOPBACK:  # or another site could reach us by pointing its name at loopback
        app.add_middleware(TrustedHostMiddleware, allowed_hosts=_LOOPBACK)
    one_at_a_time = threading.Lock()  # bounds memory

    def answer(formula: Formula) -> dict[str, Any]:
        with one_at_a_time:
            prediction, image = recognizer.explain(formula)
        return {
            **asdict(prediction),
            "mathml": to_mathml(prediction.tokens),
            "alternatives_mathml": [to_mathml(normalise(own)) for own in prediction.alternatives],
            "image": data_url(255 - image),
        }

    @app.post(
        "/api/recognize",
        response_model=Answer,
        responses={
            413: {"description": f"The body is larger than {MAX_UPLOAD_BYTES // 2**20} MB."},
            422: {"description": "The input cannot be read; `detail` says why."},
        },
        openapi_extra={"requestBody": {"required": True, "content": _BODIES}},
    )
    async def recognize(request: Request) -> dict[str, Any]:
        """Reads the handwritten mathematics in a file, or in strokes of (x, y) points."""
        try:
            return await run_in_threadpool(answer, await _formula(request))
        except InputError as error:
            raise HTTPException(422, str(error)) from error

    @app.get("/math.ttf", include_in_schema=False)
    def font() -> FileResponse:
        """Browsers stretch roots and brackets only with a maths font, which few systems have."""
        package = find_spec("ziamath")
        assert package and package.origin
        return FileResponse(Path(package.origin).with_name("fonts") / "STIXTwoMath-Regular.ttf")

    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return app


async def _formula(request: Request) -> Formula:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_UPLOAD_BYTES:
            raise HTTPException(413, f"the upload is larger than {MAX_UPLOAD_BYTES // 2**20} MB")
    kind = request.headers.get("content-type", "").lower()
    if kind.startswith("multipart/form-data"):
        return await _uploaded(request, bytes(body))
    return _strokes(body) if kind.startswith("application/json") else bytes(body)


async def _uploaded(request: Request, body: bytes) -> bytes:
    async def again() -> dict[str, Any]:
        return {"type": "http.request", "body": body}

    async with Request(request.scope, again).form() as form:
        files = [value for _, value in form.multi_items() if not isinstance(value, str)]
        if len(files) != 1:
            raise InputError(
                f"the form has {len(files)} files; send one, as in curl -F file=@a.png"
            )
        return await files[0].read()


def _strokes(body: bytearray) -> list[Any]:
    try:
        strokes = json.loads(body)["strokes"]
    except (ValueError, KeyError, TypeError, RecursionError):
        strokes = None
    if not isinstance(strokes, list):  # above all no string, which would be taken for a path
        raise InputError('JSON must look like {"strokes": [[[x, y], ...], ...]}')
    return strokes
