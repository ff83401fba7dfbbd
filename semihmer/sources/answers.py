"""What people answered in `semihmer review`: a label file, and a copy of each labelled sample.

An answer finds its sample by the fingerprint of its ink, so no original is changed, and files may
be renamed. The copy stands in if the sample is gone, as when a page comes to be cut differently.
"""

import base64
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from semihmer.data.records import Record, unpack_strokes
from semihmer.errors import InputError
from semihmer.files import read_text, write_bytes, write_text
from semihmer.ink.inkml import written_inkml
from semihmer.sources.readers import checked_truth, read_pages

FOLDER = Path("reviewed")
VERSION = 1

_LABELS = "labels.jsonl"


class Answer(BaseModel):
    version: int = Field(default=VERSION, le=VERSION)
    file_name: str  # of the copy; empty if it is not a formula
    latex: str  # empty likewise
    original: str  # the sample's id
    fingerprint: str


class Answers:
    def __init__(self, folder: Path) -> None:
        self._folder, self.given = folder, dict[str, Answer]()
        path = folder / _LABELS
        for number, line in enumerate(read_text(path).split("\n") if path.exists() else [], 1):
            try:
                if line.strip():
                    answer = Answer.model_validate_json(line)
                    checked_truth(answer.latex, bool(answer.latex), "no formula")
                    self.given[answer.fingerprint] = answer
            except ValidationError as error:
                fault = error.errors()[0]
                cause = ": ".join(map(str, [*fault["loc"], fault["msg"]]))
                raise InputError(f"{path}, line {number}: {cause}") from error
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from error

    def save(self, record: Record, latex: str | None) -> None:
        """None says that it is not a formula."""
        name = ""
        if latex is not None:
            checked_truth(latex, True, "the label is empty")
            ending, content = _as_file(record)
            write_bytes(self._folder / (name := f"img/{record['fingerprint']}{ending}"), content)
        answer = Answer(
            file_name=name,
            latex=latex or "",
            original=record["id"],
            fingerprint=record["fingerprint"],
        )
        # Read anew, since another window or an editor may have written since.
        given = Answers(self._folder).given | {answer.fingerprint: answer}
        lines = (json.dumps(own.model_dump(), ensure_ascii=False) for own in given.values())
        write_text(self._folder / _LABELS, "".join(f"{line}\n" for line in lines))
        self.given = given

    def applied(self, records: Iterable[Record]) -> Iterator[Record]:
        """With the labels that were given, and without what is not a formula."""
        for record in records:
            if (answer := self.given.get(record["fingerprint"])) is None:
                yield record
            elif answer.latex:
                yield record | {"truth": answer.latex}

    def copies(self, without: set[str]) -> Iterator[Record]:
        """The labelled samples, but for those with these fingerprints."""
        for fingerprint, answer in self.given.items():
            if answer.latex and fingerprint not in without:
                path = self._folder / answer.file_name
                try:
                    record = read_pages(path.read_bytes(), answer.latex, needs_truth=True)[1]
                    if "fault" in record:
                        raise InputError(record["fault"])
                except InputError as error:
                    raise InputError(f"{path}: {error}") from error
                yield {"id": answer.original, **record, "fingerprint": fingerprint}


def _as_file(record: Record) -> tuple[str, bytes]:
    if "picture" not in record:
        return ".inkml", written_inkml(unpack_strokes(record))
    content = base64.b64decode(record["picture"])
    return {b"\x89P": ".png", b"RI": ".webp"}.get(content[:2], ".jpg"), content
