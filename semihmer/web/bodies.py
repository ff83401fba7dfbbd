"""What a request may send, and its description for /openapi.json."""

import json
from typing import Any

from fastapi import HTTPException, Request
from python_multipart import create_form_parser

from semihmer.errors import InputError
from semihmer.reading.inputs import Formula

MAX_UPLOAD_BYTES = 16 * 2**20
MAX_BATCH = 256


def _object(**properties: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties}


def _array(items: Any) -> dict[str, Any]:
    return {"type": "array", "items": items}


def _described(schemas: dict[str, Any]) -> dict[str, Any]:
    content = {kind: {"schema": schema} for kind, schema in schemas.items()}
    return {"requestBody": {"required": True, "content": content}}


_FORM, _JSON = "multipart/form-data", "application/json"
_FILE = {"type": "string", "format": "binary"}
_INK = _object(strokes=_array(_array({**_array({"type": "number"}), "minItems": 2, "maxItems": 4})))
ONE = _described({"application/octet-stream": _FILE, _FORM: _object(file=_FILE), _JSON: _INK})
MANY = _described({_FORM: _object(files=_array(_FILE)), _JSON: _array(_INK)})


async def one_formula(request: Request) -> Formula:
    body = await body_of(request)
    if _is(request, _JSON):
        return _strokes(_parsed(body))
    if not _is(request, _FORM):
        return body
    if len(files := _uploaded(request, body)) != 1:
        raise InputError(f"the form has {len(files)} files; send one, as in curl -F file=@a.png")
    return files[0][1]


async def many_formulas(request: Request) -> list[tuple[str, Formula]]:
    """Each with its file's name, or its place in the list."""
    body, named = await body_of(request), list[tuple[str, Formula]]()
    if _is(request, _FORM):
        named += _uploaded(request, body)
    elif _is(request, _JSON) and isinstance(inks := _parsed(body), list):
        named += [(str(index), _strokes(ink)) for index, ink in enumerate(inks)]
    else:
        raise InputError('send files in a form, or JSON like [{"strokes": ...}, ...]')
    if not 1 <= len(named) <= MAX_BATCH:
        raise InputError(f"a batch holds 1 to {MAX_BATCH} inputs, not {len(named):,}")
    return named


async def body_of(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_UPLOAD_BYTES:
            raise HTTPException(413, f"the upload is larger than {MAX_UPLOAD_BYTES // 2**20} MB")
    return bytes(body)


def _is(request: Request, kind: str) -> bool:
    return request.headers.get("content-type", "").lower().startswith(kind)


def _uploaded(request: Request, body: bytes) -> list[tuple[str, bytes]]:
    """Starlette would keep a large file in a temporary folder, which a container may lack."""
    files, headers = (
        list[Any](),
        {"Content-Type": request.headers["content-type"].encode("latin-1")},
    )
    try:
        parser = create_form_parser(
            headers, None, files.append, {"MAX_MEMORY_FILE_SIZE": len(body)}
        )
        parser.write(body)
        parser.finalize()
    except ValueError as error:
        raise InputError(f"the form is damaged: {error}") from error
    return [(own.file_name.decode(errors="replace"), own.file_object.getvalue()) for own in files]


def _parsed(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None


def _strokes(ink: Any) -> list[Any]:
    strokes = ink.get("strokes") if isinstance(ink, dict) else None
    if not isinstance(strokes, list):  # above all no string, which would be taken for a path
        raise InputError('JSON must look like {"strokes": [[[x, y], ...], ...]}')
    return strokes
