"""Stage: the unlabeled sample."""

from pathlib import Path

from pipeline.stage import stage
from semihmer.rendering.unlabeled import sample_unlabeled

if __name__ == "__main__":
    with stage("sample_unlabeled") as current:
        sample_unlabeled(
            pool=Path("data/rendered/pool/pool"),
            labelled=Path("data/rendered/labelled"),
            target=Path("data/rendered/unlabeled/sample"),
            settings=current.params.sample_unlabeled,
        )
