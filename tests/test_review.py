"""The loop of a team with its own handwriting: review, retrain, evaluate."""

import json
import re
import shlex
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import requests
from inks import DRAWN, DRAWN_TOKENS, handwritten, inkml, labelled_set, write_files
from manual import example
from networks import CROHME
from pictures import scans, stacked
from PIL import Image
from playwright.sync_api import expect
from servers import web_server
from workspaces import free_port, running, semihmer, wait_for

from semihmer import InputError, Recognizer
from semihmer.data.records import read_records
from semihmer.ink.drawing import encode_png, render
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import normalised
from semihmer.latex.normalise import normalise
from semihmer.reading.loading import load
from semihmer.review.app import create_app
from semihmer.review.queues import write_queues
from semihmer.review.ranking import varied, worth
from semihmer.settings.render import RenderSettings
from semihmer.settings.review import ReviewSettings
from semihmer.settings.sources import SplitSettings
from semihmer.sources.answers import Answers
from semihmer.sources.split import split

MARKUP = "<img src=x onerror=alert(1)>"


def relabelled(seed, change):
    content = handwritten(seed).decode()
    truth = " ".join(change(normalise(read_inkml(content.encode()).truth))).replace("<", "&lt;")
    return re.sub(r'(?<=type="truth">)[^<]*', lambda _: truth, content, count=1).encode()


def records(folder, files, role="train"):
    return list(read_records(labelled_set(folder, files, role).folder))


def test_planted_errors_lead_the_queue_of_labels(tmp_path):
    def typo(tokens):
        place = next(place for place, own in enumerate(tokens) if own.isalnum())
        return [*tokens[:place], "W", *tokens[place + 1 :]]

    files = {f"{seed}.inkml": handwritten(seed) for seed in range(40)}
    changes = {3: typo, 8: lambda own: [*own, "+", "1"], 21: lambda own: [r"\farc", *own]}
    files |= {f"{seed}.inkml": relabelled(seed, change) for seed, change in changes.items()}
    write_queues(
        load(None), records(tmp_path / "a", files), [], tmp_path, ReviewSettings(labels=99)
    )
    assert {int(own["id"]) for own in [*read_records(tmp_path / "labels")][:4]} >= changes.keys()


def test_a_formula_is_worth_labelling_if_it_is_unsure_disputed_and_unlike_the_others():
    same, differing = [["a"], ["a"]], [["a"], ["b"]]
    assert worth(0.5, differing) > worth(0.5, same) > worth(0.95, same) > worth(0.001, differing)
    readings = [[*"x+1=2"], [*"x+1=2"], [*"x+1=3"], [*"a<b"]]
    assert varied([1.0, 0.9, 0.8, 0.5], readings, 9) == [0, 3, 2, 1]


def test_answers_relabel_move_and_remove_samples_but_never_touch_a_test_set(tmp_path):
    seeds = {"train": range(3), "validation": [3], "test": [4], "unlabeled": range(5, 8)}
    sets = {
        role: records(tmp_path / role, {f"{n}.inkml": handwritten(n) for n in own}, role)
        for role, own in seeds.items()
    }
    by_id, answers = (
        {int(r["id"]): r for own in sets.values() for r in own},
        Answers(tmp_path / "r"),
    )
    for seed, latex in {0: "a", 1: None, 3: "b", 4: "c", 5: "d", 6: None}.items():
        answers.save(by_id[seed], latex)
    answers.save(records(tmp_path / "gone", scans([9]))[0], "e")
    split(
        [tmp_path / role for role in sets],
        tmp_path / "out",
        SplitSettings(),
        Answers(tmp_path / "r"),
    )

    def labels(name):
        return {int(own["id"]): own["truth"] for own in read_records(tmp_path / "out" / name)}

    assert labels("labelled/train") == {0: "a", 2: by_id[2]["truth"], 5: "d", 9: "e"}
    assert labels("labelled/validation") == {3: "b"}
    assert labels("test/test") == {4: by_id[4]["truth"]}
    assert [*labels("pool/pool")] == [7]
    with (tmp_path / "r/labels.jsonl").open("a") as labels_file:
        labels_file.write('{"version": 2}\n')
    with pytest.raises(InputError, match=r"labels\.jsonl, line 8: version"):
        Answers(tmp_path / "r")


def test_the_page_is_worked_by_keyboard_and_saves_each_answer_at_once(page, tmp_path):
    traces = (", ".join(f"{x} {y}" for x, y in stroke) for stroke in DRAWN)
    labelled = records(tmp_path / "a", {f"{MARKUP}.inkml": inkml(*traces, truth="y")})
    pool = records(tmp_path / "b", {f"{n}.inkml": handwritten(n) for n in range(3)}, "unlabeled")
    write_queues(load(None), labelled, pool, tmp_path, ReviewSettings(labels=9, unlabeled=9))
    first, second, third = (own["id"] for own in read_records(tmp_path / "unlabeled"))

    def press(key, then):
        page.keyboard.press(key)
        expect(page.locator("#name" if then else "#end")).to_contain_text(then or "the end")
        expect(page.locator("#end")).to_be_visible(visible=not then)
        return {own.original: own.latex for own in Answers(tmp_path / "r").given.values()}

    with web_server(create_app(tmp_path, Answers(tmp_path / "r"))) as port:
        page.goto(f"http://127.0.0.1:{port}")
        page.locator(".latex").fill(r"\farc12")
        expect(page.locator(".flaws")).to_have_text(r"\farc is unknown")
        page.locator(".latex").fill(r"\frac12")
        expect(page.locator(".typeset mfrac")).to_have_text("12")
        assert press("Enter", second) == {first: r"\frac12"}
        assert press("Escape", third) == {first: r"\frac12"}
        assert press("Shift+Enter", "") == {first: r"\frac12", third: ""}
        press("PageUp", "marked as not a formula")

        page.click("#labels")
        expect(page.locator("#name")).to_have_text(MARKUP)
        page.keyboard.press("ArrowDown")
        expect(page.locator(".latex")).to_have_value("y")
        page.keyboard.press("ArrowUp")
        assert normalise(press("Enter", "")[MARKUP]) == DRAWN_TOKENS
        page.reload()
        expect(page.locator("#name")).to_have_text(second)


@contextmanager
def reviewing(workspace):
    def ready():
        assert process.poll() is None, (workspace / "review.log").read_text()
        with suppress(requests.ConnectionError):
            return requests.get(url)

    url = f"http://127.0.0.1:{(port := free_port())}"
    command = ["semihmer", "review", f"--port={port}"]
    with running(command, workspace.root, workspace.env, workspace / "review.log") as process:
        wait_for(ready)
        yield url


def test_the_manuals_round_from_unlabeled_pages_to_an_exported_model(page, workspace, tmp_path):
    inks = [read_inkml(handwritten(seed)) for seed in range(18)]
    images = [np.pad(render(normalised(own.strokes), RenderSettings()), 20) for own in inks]
    pages = {f"{n}.png": encode_png(255 - stacked(*images[3 * n :][:3])) for n in range(6)}
    write_files(tmp_path / "scans", pages)
    truths = {f"{n // 3}{f'#{n % 3 + 1}' * (n % 3 > 0)}": own.truth for n, own in enumerate(inks)}
    preset = example("own-data.md", "semihmer init").splitlines()[-1].replace("~", str(tmp_path))
    workspace.run(*shlex.split(preset, comments=True))
    workspace.set({"warmup.epochs": 1, "cross_train.epochs": 1, "split.validation_share": 0.3})

    answered = []
    with reviewing(workspace) as url:
        page.goto(url)
        for done in range(12):
            expect(page.locator("#unlabeled")).to_contain_text(f"{done} of 18 done")
            answered.append(page.locator("#name").inner_text())
            page.locator(".latex").fill(truths[answered[-1]])
            page.keyboard.press("Enter")
        expect(page.locator("#unlabeled")).to_contain_text("12 of 18 done")
    output = workspace.repro().output

    sets = [workspace / "data/split/labelled" / name for name in ("train", "validation")]
    learnt = {own["id"]: own["truth"] for folder in sets for own in read_records(folder)}
    assert learnt == {name: truths[name] for name in answered}
    following = {own["id"] for own in read_records(workspace / "data/review/unlabeled")}
    assert following == truths.keys() - answered
    assert "validation, starting model" in output
    assert "starting model" in (workspace / "results/report.html").read_text()
    exported = Recognizer.load(workspace / "models/exported.zip")
    assert exported(DRAWN).tokens == DRAWN_TOKENS
    assert "keeps the starting model's calibration" in output
    assert {own.name: own.read_bytes() for own in (tmp_path / "scans").iterdir()} == pages


def test_a_run_on_bad_labels_returns_the_starting_model_and_says_so(workspace):
    bad = {f"train/{n}.inkml": relabelled(n, lambda _, n=n: [*str(7919 * n)]) for n in range(24)}
    good = {f"validation/{n}.inkml": handwritten(n) for n in range(30, 42)}
    write_files(workspace / "mine", bad | good)
    workspace.run("semihmer", "preset", "adapt", "--data", "mine")
    workspace.set({"warmup.epochs": 1, "warmup.learning_rate": 0.05, "cross_train.epochs": 1})
    assert "No training beat the starting weights" in workspace.repro("evaluate").output
    read = workspace / "results/predictions/validation"
    assert (read / "start.txt").read_text() == (read / "ensemble.txt").read_text()


def test_evaluate_compares_models_in_pairs_and_shows_their_errors(page, tmp_path):
    data = write_files(
        tmp_path / "mine",
        scans(range(6)) | {"img/blank.png": encode_png(np.zeros((9, 9), np.uint8))},
    )
    Image.open(data / "img/0.png").save(data / f"img/{MARKUP}.png")
    with (data / "caption.txt").open("a") as captions:
        captions.write(f"blank\tx\n{MARKUP}\t\\aleph\n")
    models = ["--model=default", f"--model={CROHME}"]
    done = semihmer("evaluate", data, *models, "--json", "--report", tmp_path / "a.html")
    ((name, result),) = json.loads(done.stdout).items()

    truth = dict(line.split("\t") for line in (data / "caption.txt").read_text().splitlines())
    rates = []
    for model in (None, CROHME):
        read = Recognizer.load(model).read_files(data / "img")
        right = [truth[path.stem].split() == getattr(own, "tokens", None) for path, own in read]
        rates.append(100 * sum(right) / 8)
    assert (name, [own["exprate"] for own in result["scores"].values()]) == ("mine", rates)
    assert [(own["over"], own["gain"]) for own in result["gains"]] == [
        ("default", rates[1] - rates[0])
    ]
    page.goto((tmp_path / "a.html").as_uri())
    expect(page.locator(".gallery")).to_contain_text(MARKUP)
    expect(page.locator(".notice")).to_contain_text("blank counts as wrong")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
