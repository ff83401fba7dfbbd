"""The web application."""

import json
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.staticfiles import StaticFiles

from semihmer.errors import InputError
from semihmer.ink.drawing import data_url
from semihmer.inputs import Formula
from semihmer.latex.mathml import to_mathml
from semihmer.recognizer import Recognizer

MAX_UPLOAD_BYTES = 16 * 2**20

_LOOPBACK = ["127.0.0.1", "localhost"]


def create_app(recognizer: Recognizer, host: str = "127.0.0.1") -> FastAPI:
    app = FastAPI(openapi_url=None)  # its documentation pages would load outside assets
    if host in _LOOPBACK:  # or another site could reach us by pointing its name at loopback
        app.add_middleware(TrustedHostMiddleware, allowed_hosts=_LOOPBACK)
    one_at_a_time = threading.Lock()  # bounds memory

    def answer(formula: Formula) -> dict[str, Any]:
        with one_at_a_time:
            prediction, image = recognizer.explain(formula)
        shown = {"mathml": to_mathml(prediction.tokens), "image": data_url(255 - image)}
        return {**asdict(prediction), **shown}

    @app.post("/api/recognize")
    async def recognize(request: Request) -> dict[str, Any]:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_UPLOAD_BYTES:
                raise HTTPException(
                    413, f"the upload is larger than {MAX_UPLOAD_BYTES // 2**20} MB"
                )
        try:
            is_json = request.headers.get("content-type", "").startswith("application/json")
            return await run_in_threadpool(answer, _strokes(body) if is_json else bytes(body))
        except InputError as error:
            raise HTTPException(422, str(error)) from error

    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return app


def _strokes(body: bytearray) -> list[Any]:
    try:
        strokes = json.loads(body)["strokes"]
    except (ValueError, KeyError, TypeError, RecursionError):
        strokes = None
    if not isinstance(strokes, list):  # above all no string, which would be taken for a path
        raise InputError('JSON must look like {"strokes": [[[x, y], ...], ...]}')
    return strokes
