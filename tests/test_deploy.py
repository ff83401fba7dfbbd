"""The reading install, in an environment that holds only what it asks for."""

import json
import os
import re
import shlex
import shutil
import sys
import tomllib
import venv
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path

import pytest
import requests
from inks import DRAWN_TOKENS, handwritten, write_files
from packaging.requirements import Requirement
from pictures import FORMS
from workspaces import OFFLINE, Workspace, free_port, running, wait_for

from pipeline.dependencies import ROOT
from semihmer import __version__

pytestmark = pytest.mark.xdist_group("deploy")

DOCKERFILE = [line.split(" ", 1) for line in (ROOT / "deploy/Dockerfile").read_text().splitlines()]


def instruction(name):
    return [rest for word, rest in DOCKERFILE if word == name]


def project(path):
    return tomllib.loads((ROOT / path).read_text())["project"]


def needed_for(requirements, found):
    for own in map(Requirement, requirements):
        if own.name not in found and (not own.marker or own.marker.evaluate({"extra": ""})):
            found[own.name] = distribution(own.name)
            needed_for(found[own.name].requires or [], found)
    return found


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    """Built by the Dockerfile's own lines. Its dependencies are links to those installed here."""
    root = tmp_path_factory.mktemp("reader")
    venv.create(root / "venv", symlinks=True)
    (packages,) = root.glob("venv/lib/python*/site-packages")
    for own in needed_for(project("deploy/pyproject.toml")["dependencies"], {}).values():
        for top in {file.parts[0] for file in own.files} - {"..", "__pycache__"}:
            with suppress(FileExistsError):
                (packages / top).symlink_to(own.locate_file(top))
    for source, target in map(str.split, instruction("COPY")):
        litter = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / source, root / "source" / target, ignore=litter)
    (run,) = map(shlex.split, instruction("RUN"))
    install = [
        sys.executable,
        "-m",
        *run,
        *OFFLINE,
        "--ignore-installed",
        "--prefix",
        root / "venv",
    ]
    Workspace(root / "source").run(*install)
    (script := root / "venv/bin/semihmer").write_text(
        re.sub("^#!.*", f"#!{root}/venv/bin/python", script.read_text())
    )
    return Workspace(root, {"PATH": str(root / "venv/bin"), "HOME": "/nonexistent"})


def test_it_asks_for_nothing_that_the_whole_product_does_not():
    deploy, whole = project("deploy/pyproject.toml"), project("pyproject.toml")
    extras = [own for extra in deploy["optional-dependencies"].values() for own in extra]
    ranges = {own.name: set(own.specifier) for own in map(Requirement, whole["dependencies"])}
    for own in map(Requirement, [*deploy["dependencies"], *extras]):
        assert set(own.specifier) >= ranges[own.name]
    assert not {"torch", "numba", "dvc", "prefect"} & needed_for(deploy["dependencies"], {}).keys()


def test_it_reads_scores_and_evaluates_and_says_what_the_rest_needs(reader, finished):
    assert reader.run("python", "-c", "import torch", check=False).code == 1
    assert reader.run("semihmer", "--version").output == f"semihmer {__version__}\n"
    label = f"a\t{' '.join(DRAWN_TOKENS)}\n"
    write_files(reader / "set", {"a.jpg": FORMS["shadowed JPEG"], "caption.txt": label.encode()})
    (reader / "read.txt").write_text(reader.run("semihmer", "predict", "set/a.jpg").output)
    assert "100.00" in reader.run("semihmer", "score", "read.txt", "set/caption.txt").output
    assert "100.00" in reader.run("semihmer", "evaluate", "set", "--report", "a.html").output

    write_files(reader.root, {"b.inkml": handwritten(0), "c.heic": b"\0\0\0\x18ftypheic"})
    model = finished / "models/exported.zip"
    assert "b.inkml\t" in reader.run("semihmer", "predict", "--model", model, "b.inkml").output
    for arguments, advice in [
        (["init", "mine"], "pip install ."),
        (["review"], "pip install ."),
        (["predict", "--model", model.with_name("warmup.safetensors"), "x"], "semihmer export"),
        (["predict", "c.heic"], "pip install pillow-heif"),
    ]:
        refused = reader.run("semihmer", *arguments, check=False)
        assert (refused.code, advice in refused.output) == (1, True), refused.output


def test_the_dockerfiles_command_serves_and_its_health_check_passes(reader):
    """On loopback and a free port, in place of the container's."""
    port = str(free_port())

    def command(*lines):
        words = [word for line in lines for word in json.loads(line[line.index("[") :])]
        return [word.replace("0.0.0.0", "127.0.0.1").replace("8000", port) for word in words]

    assert instruction("USER")[-1].partition(":")[0] not in ("root", "0")
    serve = command(*instruction("ENTRYPOINT"), *instruction("CMD"))
    with running(serve, "/", reader.env, reader / "log"):
        wait_for(
            lambda: not reader.run(*command(*instruction("HEALTHCHECK")), check=False).code, 60
        )
        answer = requests.post(
            f"http://127.0.0.1:{port}/api/recognize", files={"a": FORMS["clean"]}
        )
        assert answer.json()["tokens"] == DRAWN_TOKENS
        assert "<canvas" in requests.get(f"http://127.0.0.1:{port}").text


def test_a_git_url_with_its_subdirectory_installs_the_same_files(reader, tmp_path):
    source = Workspace(reader / "source", dict(os.environ))
    source.run("git", "init", "-q")
    source.commit()
    url = f"git+{source.root.as_uri()}#subdirectory=deploy"
    source.run(sys.executable, "-m", "pip", "install", *OFFLINE, "--target", tmp_path, url)

    def files(package):
        return {own.relative_to(package) for own in package.rglob("*.*") if own.suffix != ".pyc"}

    assert Path("pretrained/general.graphs.zip") in files(tmp_path / "semihmer")
    assert files(tmp_path / "semihmer") == files(source / "semihmer") - {
        Path("pretrained/crohme.safetensors")
    }
