"""Running a study on the workspace's cache. `semihmer study FILE` comes here."""

import signal
import sys
from collections.abc import Callable
from pathlib import Path

from pipeline.runner import StageFailed, run_stage
from pipeline.variants import variant_workspace
from semihmer.errors import InputError
from semihmer.evaluation.study import Results
from semihmer.files import write_bytes
from semihmer.process import reported_errors
from semihmer.progress import Progress, say
from semihmer.settings.params import read_params
from semihmer.settings.study import read_study


def run_study(file: Path, evaluate: Callable[[Path, str], object]) -> Results:
    """`evaluate` brings a run's workspace up to that stage. It is also given the run's name.

    Finished runs and checkpoints are kept, so the same call goes on where a cut one stopped.
    """
    root, study = Path.cwd(), read_study(file)
    inputs = {"study.yaml": file.read_bytes(), "params.yaml": (root / "params.yaml").read_bytes()}
    try:
        runs = study.runs(read_params(root / "params.yaml"))
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    workspaces = {run: variant_workspace(root, overrides) for run, overrides in runs.items()}
    progress = Progress(f"study {file.stem}", len(runs))
    for done, ((variant, seed), workspace) in enumerate(workspaces.items(), 1):
        evaluate(workspace, f"{variant}, seed {seed}")
        progress.report(done)
    results = Results.of({run: own / "results" for run, own in workspaces.items()}, study.decoder)
    results.write(folder := Path("studies", file.stem))
    for name, content in inputs.items():
        write_bytes(folder / name, content)
    say(f"the tables are in {folder}")
    return results


def _evaluate(workspace: Path, name: str) -> None:
    say(f"{name}: in {workspace}")
    try:
        run_stage(workspace, "evaluate", say, with_earlier=True)
    except StageFailed as error:
        raise InputError(f"{name}: {error}") from error


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # ends the stage too
    with reported_errors():
        print(run_study(Path(sys.argv[1]), _evaluate).markdown(), end="")
