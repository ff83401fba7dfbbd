import csv
import json

import pytest
from workspaces import semihmer

from pipeline.dependencies import ROOT
from semihmer.errors import InputError
from semihmer.evaluation.study import Results
from semihmer.presets import preset
from semihmer.settings.params import with_overrides
from semihmer.settings.study import read_study


def results(folder, **variants):
    """Each rate is that of a seed on two test sets, which lie 10 above and below it."""
    folders = {}
    for variant, rates in variants.items():
        for seed, rate in enumerate(rates):
            sets = {"dev": 0, "a": rate - 10, "b": rate + 10}
            scores = {name: {"ensemble": {"exprate": own}} for name, own in sets.items()}
            folders[variant, seed] = run = folder / f"{len(folders)}"
            run.mkdir()
            decoders = {"headline": "ensemble", "validation": ["dev"], "scores": scores}
            (run / "decoders.json").write_text(json.dumps(decoders))
    return Results.of(folders)


def cells(table, row):
    return [cell.strip() for cell in table.splitlines()[row].strip("|").split("|")]


def test_gains_are_tested_across_seeds(tmp_path):
    found = results(tmp_path, control=[40, 50, 60], **{"=50% & λ_1": [41, 52, 63]})
    # Gains of 1, 2 and 3: t = 2 / (1 / sqrt(3)) = 3.46, and t(0.975, 2) = 4.30.
    expected = ["0.0 ± 0.0", "42.0 ± 11.0", "62.0 ± 11.0", "52.0 ± 11.0", "+2.0 ± 2.5", "0.074"]
    assert cells(found.markdown(), 3)[1:] == expected
    assert r"=50\% \& $\lambda$\_1 & 0.0 $\pm$ 0.0 & 42.0 $\pm$ 11.0" in found.latex()
    *_, last = csv.reader(found.csv().splitlines())
    assert last == ["'=50% & λ_1", "Test mean", "3", "52.0000", "11.0000"]


def test_one_seed_gets_no_p_value(tmp_path):
    table = results(tmp_path, control=[40], other=[90]).markdown()
    assert cells(table, 3)[-3:] == ["90.0", "+50.0", ""]
    assert "One seed only" in table


@pytest.mark.parametrize("file", sorted(ROOT.glob("studies/*.yaml")), ids=lambda own: own.stem)
def test_each_shipped_study_gives_runs_that_all_differ(file):
    params = preset("paper" if "paper" in file.name else "cpu")
    params = with_overrides(params, {"sources.listed": {"role": "formulas", "path": "a.txt"}})
    study = read_study(file)
    runs = {with_overrides(params, own).model_dump_json() for own in study.runs(params).values()}
    assert len(runs) == len(study.variants) * len(study.seeds)


def test_a_misspelt_key_is_named_before_anything_runs(tmp_path):
    (file := tmp_path / "a.yaml").write_text(
        "version: 1\nseeds: [0]\nvariants: {A: {warmup.epoch: 1}}"
    )
    done = semihmer("study", file)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"{file}: variant A: overrides: warmup.epoch: unknown key" in done.stderr
    file.write_text("version: 1\nseed: 0")
    with pytest.raises(InputError, match="seed: unknown key"):
        read_study(file)
