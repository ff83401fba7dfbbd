"""Stage: which of the user's own files the network is built from, as checksums."""

from pipeline.own_code import RECORD, checksums
from pipeline.stage import stage
from semihmer.files import write_json

if __name__ == "__main__":
    with stage("parts") as current:
        write_json(RECORD, checksums(current.params.model))
