"""Stage: synthetic handwriting."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.ink.synthetic.corpus import generate

if __name__ == "__main__":
    with stage("generate") as current:
        generate(current.params.generate, Path("data/generated"))
