"""The web page and the report, in headless Chromium."""

import json
import os
import shutil
import sys
from contextlib import suppress
from http.client import HTTPConnection

import pytest
import requests
from inks import DRAWN, DRAWN_TOKENS, inkml, write_files
from lxml import etree
from pictures import CLEAN, FORMS, stacked
from playwright.sync_api import expect, sync_playwright
from scripted import scripted_recognizer
from servers import web_server
from workspaces import free_port, running, wait_for

from pipeline.dependencies import ROOT
from semihmer.ink.drawing import encode_png
from semihmer.reading.mathml import to_mathml
from semihmer.web.app import MAX_UPLOAD_BYTES, create_app

pytestmark = pytest.mark.xdist_group("pages")

MARKUP = "<img src=x onerror=alert(1)>"
LATEX = r"x^{2}+\frac{1}{4}"


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("install Chromium, or name it in the CHROMIUM variable")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a dialog, or a request to anywhere else."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    page, faults = context.new_page(), []
    own = ("http://127.0.0.1:", "data:", "file:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    expect.set_options(timeout=30_000)
    yield page
    context.close()
    assert faults == []


def post(port, body, **headers):
    connection = HTTPConnection("127.0.0.1", port)
    connection.request("POST", "/api/recognize", body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


@pytest.fixture(scope="module")
def port():
    with web_server(create_app(scripted_recognizer())) as port:
        yield port


def test_the_command_serves_on_loopback_alone(tmp_path):
    def answers():
        with suppress(ConnectionError):
            return post(port, FORMS["clean"])

    port, program = free_port(), "from semihmer.cli import main; main()"
    command = [sys.executable, "-c", program, "web", f"--port={port}"]
    with running(command, ROOT, os.environ, tmp_path / "log") as process:
        assert wait_for(answers, 60)[0] == 200
        listening = [own for own in process.net_connections() if own.status == "LISTEN"]
        assert {own.laddr.ip for own in listening} == {"127.0.0.1"}


def draw(page, strokes):
    box = page.locator("#pad").bounding_box()
    for (x, y), *rest in strokes:
        page.mouse.move(box["x"] + x, box["y"] + y)
        page.mouse.down()
        for x, y in rest:
            page.mouse.move(box["x"] + x, box["y"] + y)
        page.mouse.up()


def test_drawing_undoing_and_copying(page, port):
    page.goto(f"http://127.0.0.1:{port}")
    draw(page, [*DRAWN, [(410, 90), (411, 150)]])
    expect(page.locator("#latex")).to_have_value(LATEX + "1")
    page.click("#undo")
    expect(page.locator("#latex")).to_have_value(LATEX)
    expect(page.locator("#typeset mfrac")).to_be_visible()
    expect(page.locator("#tokens button")).to_have_text(DRAWN_TOKENS)
    page.click("#copy")
    expect(page.locator("#status")).to_have_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == LATEX
    page.click("#copy-mathml")
    expect(page.locator("#status")).to_have_text("Copied as MathML.")
    copied = etree.fromstring(page.evaluate("navigator.clipboard.readText()"))
    assert copied.find(".//{http://www.w3.org/1998/Math/MathML}mfrac") is not None
    other = page.locator("#alternatives button").nth(1)
    other.click()
    expect(page.locator("#latex")).to_have_value(other.inner_text())
    assert other.inner_text() != LATEX
    page.click("#clear")
    expect(page.locator("#result")).to_be_hidden()


@pytest.mark.parametrize(
    "event",
    [
        "new DragEvent('drop', {dataTransfer: data})",
        "new ClipboardEvent('paste', {clipboardData: data})",
    ],
)
def test_a_dropped_or_pasted_picture_is_read_and_its_name_stays_text(page, port, event):
    page.goto(f"http://127.0.0.1:{port}")
    page.evaluate(
        "([bytes, name]) => { const data = new DataTransfer();"
        " data.items.add(new File([new Uint8Array(bytes)], name));"
        f" document.dispatchEvent({event}) }}",
        [list(FORMS["shadowed JPEG"]), MARKUP],
    )
    expect(page.locator("#latex")).to_have_value(LATEX)
    expect(page.locator("#status")).to_have_text(MARKUP)
    page.set_input_files("#file", {"name": MARKUP, "mimeType": "image/png", "buffer": b"junk"})
    expect(page.locator("#status")).to_contain_text(f"{MARKUP}: not a PNG")
    assert page.locator("img").count() == 0


def test_lines_are_listed_and_roots_and_brackets_stretch(page, port):
    page.goto(f"http://127.0.0.1:{port}")
    file = {
        "name": "a.png",
        "mimeType": "image/png",
        "buffer": encode_png(255 - stacked(CLEAN, CLEAN)),
    }
    page.set_input_files("#file", file)
    expect(page.locator("#lines li")).to_have_count(2)
    expect(page.locator("#lines li").last).to_contain_text(LATEX)
    tall = to_mathml(r"( \frac { 1 } { \frac { 1 } { 2 } } )".split())
    page.evaluate("markup => { document.getElementById('typeset').innerHTML = markup }", tall)
    assert (
        len(page.evaluate("document.fonts.load('1em Maths').then(f => f.map(o => o.family))")) == 1
    )
    bracket, fraction = (
        page.locator(f"#typeset {tag}").first.bounding_box() for tag in ("mo", "mfrac")
    )
    assert bracket["height"] > 0.9 * fraction["height"]


def test_the_endpoint_takes_a_form_and_describes_itself(port):
    url = f"http://127.0.0.1:{port}"
    answer = requests.post(f"{url}/api/recognize", files={"any": ("a.png", FORMS["clean"])}).json()
    assert [line["tokens"] for line in answer["lines"]] == [DRAWN_TOKENS]
    two = requests.post(f"{url}/api/recognize", files={"a": b"1", "b": b"2"})
    assert (two.status_code, "2 files" in two.json()["detail"]) == (422, True)
    described = requests.get(f"{url}/openapi.json").json()
    assert described["components"]["schemas"]["Answer"]["properties"].keys() == answer.keys()
    assert requests.get(f"{url}/docs").status_code == 404


def test_the_endpoint_answers_and_guards(port, tmp_path):
    as_json = {"Content-Type": "application/json"}
    status, text = post(port, json.dumps({"strokes": DRAWN}), **as_json)
    assert (status, json.loads(text)["tokens"]) == (200, DRAWN_TOKENS)
    assert post(port, bytes(MAX_UPLOAD_BYTES + 1))[0] == 413
    write_files(tmp_path, {"a.png": FORMS["clean"]})
    assert post(port, json.dumps({"strokes": str(tmp_path / "a.png")}), **as_json)[0] == 422
    assert post(port, FORMS["clean"], Host="elsewhere.example")[0] == 400


def test_the_report_stands_alone_and_names_and_labels_stay_text(page, workspace, tmp_path):
    label = MARKUP.replace("<", "&lt;").replace(">", "&gt;")
    write_files(workspace / "mine", {f"{MARKUP}.inkml": inkml(truth=label)})
    workspace.set({"sources.mine": {"role": "test", "path": "mine"}})
    workspace.repro()
    page.goto(shutil.copy(workspace / "results/report.html", tmp_path / "alone.html").as_uri())
    expect(page.locator("#gallery")).to_contain_text(f"mine: {MARKUP}")
    expect(page.locator("#gallery")).to_contain_text("< i m g s r c = x")
    expect(page.locator("#scores tr", has_text="mine").locator("td").nth(1)).to_have_text("1")
    expect(page.locator(".notice")).to_contain_text("synthetic")
    assert page.locator("#composed img").count() == page.locator("#composed math").count() > 0
    assert page.locator("img.chart").count() == 3
    expect(page.locator("#cross-training")).to_contain_text("mine")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
