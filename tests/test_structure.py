"""The source's layout: the direction of imports, old names, and what dvc.yaml lists."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

from pipeline.dependencies import ROOT, faults, imports_of
from semihmer.moved import MOVED

LIBRARY = ROOT / "semihmer"


def importers():
    """Each file of a package, with the packages that it imports."""
    for file in LIBRARY.glob("*/**/*.py"):
        paths = [own.relative_to(ROOT).parts for own in imports_of(file)]
        assert all(parts[0] == "semihmer" for parts in paths), f"{file} imports the pipeline"
        yield file.relative_to(LIBRARY), {parts[1] for parts in paths if len(parts) > 2}


def test_a_package_imports_only_from_those_above_it_in_the_map():
    order = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/contributing.md").read_text(), re.MULTILINE)
    upwards = {
        (str(file), package)
        for file, packages in importers()
        for package in packages
        if order.index(package) > order.index(file.parts[0])
    }
    assert upwards == set()


def test_only_the_training_loop_reaches_the_kernels_and_only_they_use_numba():
    reaching = {str(file) for file, packages in importers() if "kernels" in packages}
    assert {file for file in reaching if not file.startswith("kernels/")} == {"training/loop.py"}
    using = [
        own for own in LIBRARY.rglob("*.py") if re.search(r"(import|from) numba", own.read_text())
    ]
    assert {file.parent.name for file in using} == {"kernels"}


def test_the_network_and_the_graph_stay_short_enough_to_read():
    assert sum(own.read_text().count("\n") for own in LIBRARY.glob("model/*.py")) <= 1500
    assert (ROOT / "dvc.yaml").read_text().count("\n") <= 250


def test_the_reader_loads_no_pytorch():
    program = (
        "import sys, semihmer.reading.recognizer, semihmer.web.app;"
        " print({'torch', 'numba', 'dvc', 'prefect'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_dvc_yaml_covers_each_stages_imports_and_a_gap_is_named(tmp_path):
    assert list(faults()) == []
    graph = (ROOT / "dvc.yaml").read_text().replace("generate.py, semihmer/ink", "generate.py")
    (tmp_path / "dvc.yaml").write_text(graph.replace("parts.py]", "parts.py, semihmer/web]"))
    found = list(faults(tmp_path / "dvc.yaml"))
    assert "generate imports semihmer/ink/synthetic/writer.py, which its deps do not cover" in found
    assert "parts lists semihmer/web, but imports nothing of it" in found


@pytest.mark.parametrize("old", MOVED)
def test_an_old_import_gives_what_its_new_home_has(old):
    module, home = import_module(f"semihmer.{old}"), import_module(f"semihmer.{MOVED[old][0]}")
    public = {name: own for name, own in vars(home).items() if not name.startswith("_")}
    assert public
    assert all(getattr(module, name) is own for name, own in public.items())


def test_an_old_command_still_runs():
    command = [sys.executable, "-m", "semihmer.lines.training", "--help"]
    assert "--pages" in subprocess.check_output(command, text=True)
