"""The review page, and the routes through which it reads the queues and saves answers."""

from pathlib import Path
from typing import Any, Literal

from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse
from pydantic import BaseModel

from semihmer.data.records import Record, read_records
from semihmer.errors import InputError
from semihmer.evaluation.labelled import picture_url
from semihmer.latex.normalise import normalise
from semihmer.latex.typesetting import to_latex
from semihmer.sources.answers import Answers
from semihmer.web.app import STATIC, local_app

QUEUES = ("unlabeled", "labels")

Queue = Literal["unlabeled", "labels"]


class Given(BaseModel):
    latex: str | None  # None says that it is not a formula


def open_records(folder: Path, answers: Answers) -> dict[str, list[Record]]:
    """Each queue, without what has been answered."""
    return {
        name: [
            own for own in read_records(folder / name) if own["fingerprint"] not in answers.given
        ]
        if (folder / name).exists()
        else []
        for name in QUEUES
    }


def create_app(folder: Path, answers: Answers) -> FastAPI:
    """Its routes are not threaded, so answers are saved one after another."""
    app, queues = local_app("127.0.0.1"), open_records(folder, answers)

    def record_at(queue: Queue, place: int) -> Record:
        if not 0 <= place < len(queues[queue]):
            raise HTTPException(404, "the queue has no such sample; load the page again")
        return queues[queue][place]

    @app.get("/")
    async def page() -> FileResponse:
        return FileResponse(STATIC / "review.html")

    @app.get("/api/queues")
    async def answered() -> dict[str, list[bool]]:
        """For each sample of each queue, whether it has an answer by now."""
        return {n: [own["fingerprint"] in answers.given for own in queues[n]] for n in queues}

    @app.get("/api/queues/{queue}/{place}")
    async def sample(queue: Queue, place: int) -> dict[str, Any]:
        record = record_at(queue, place)
        answer = answers.given.get(record["fingerprint"])
        return {
            "id": record["id"],
            "fingerprint": record["fingerprint"],
            "picture": picture_url(record),
            "label": to_latex(normalise(record["truth"])),
            "readings": [to_latex(tokens) for tokens in record["readings"]],
            "confidence": record["confidence"],
            "answer": answer and answer.latex,
        }

    # PUT, since another site's page may send a POST without asking. The fingerprint makes sure that
    # a page left open from an earlier round labels nothing but what it shows.
    @app.put("/api/answers/{fingerprint}", status_code=204)
    async def save(fingerprint: str, given: Given) -> None:
        records = (own for queue in queues.values() for own in queue)
        if not (record := next((r for r in records if r["fingerprint"] == fingerprint), None)):
            raise HTTPException(404, "the queue has no such sample; load the page again")
        try:
            answers.save(record, given.latex)
        except InputError as error:
            raise HTTPException(422, str(error)) from error
        except OSError as error:
            raise HTTPException(507, f"{error.filename}: {error.strerror}") from error

    return app
