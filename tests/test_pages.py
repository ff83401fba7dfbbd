"""The web page and the report, in headless Chromium."""

import shutil

import pytest
from inks import DRAWN, DRAWN_TOKENS, inkml, write_files
from lxml import etree
from pictures import CLEAN, FORMS, PAPER, saved, stacked
from playwright.sync_api import expect
from scripted import scripted_recognizer
from servers import web_server

from semihmer.ink.drawing import encode_png
from semihmer.web.app import create_app

pytestmark = pytest.mark.xdist_group("pages")

MARKUP = "<img src=x onerror=alert(1)>"
LATEX = r"x^{2}+\frac{1}{4}"


@pytest.fixture(scope="module")
def port():
    with web_server(create_app(scripted_recognizer())) as port:
        yield port


def draw(page, strokes):
    box = page.locator("#pad").bounding_box()
    for (x, y), *rest in strokes:
        page.mouse.move(box["x"] + x, box["y"] + y)
        page.mouse.down()
        for x, y in rest:
            page.mouse.move(box["x"] + x, box["y"] + y)
        page.mouse.up()


def clipboard(page):
    return page.evaluate("navigator.clipboard.readText()")


def file(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def test_drawing_undoing_and_copying(page, port):
    page.goto(f"http://127.0.0.1:{port}")
    draw(page, [*DRAWN, [(410, 90), (411, 150)]])
    expect(page.locator(".latex")).to_have_value(LATEX + "1")
    page.click("#undo")
    expect(page.locator(".latex")).to_have_value(LATEX)
    expect(page.locator(".typeset mfrac")).to_be_visible()
    expect(page.locator(".tokens button")).to_have_text(DRAWN_TOKENS)
    page.click("text=Copy LaTeX")
    expect(page.locator("#status")).to_have_text("Copied.")
    assert clipboard(page) == LATEX
    page.click("text=Copy MathML")
    expect(page.locator("#status")).to_have_text("Copied as MathML.")
    copied = etree.fromstring(clipboard(page))
    assert copied.find(".//{http://www.w3.org/1998/Math/MathML}mfrac") is not None

    expect(page.locator(".sureness")).to_contain_text("80%")
    page.locator(".choices button:has(math)").nth(1).click()
    expect(page.locator(".latex")).to_have_value(LATEX.replace("x", "y"))
    expect(page.locator(".sureness")).to_be_hidden()
    page.click("#clear")
    expect(page.locator(".result")).to_have_count(0)
    page.click("#undo")
    expect(page.locator(".latex")).to_have_value(LATEX.replace("x", "y"))


def test_a_correction_is_typeset_and_copied_even_without_the_clipboard_api(page, port):
    page.goto(f"http://127.0.0.1:{port}")
    page.set_input_files("#file", file("a.png", FORMS["clean"]))
    page.fill(".latex", r"\boxed{\sqrt2}")
    expect(page.locator(".typeset menclose")).to_have_css("border-top-style", "solid")
    page.evaluate("navigator.clipboard.writeText = undefined")
    page.click("text=Copy LaTeX")
    expect(page.locator("#status")).to_have_text("Copied.")
    assert clipboard(page) == r"\boxed{\sqrt2}"
    page.fill(".latex", "")
    page.click("text=Copy LaTeX")
    expect(page.locator("#status")).to_have_text("There is nothing to copy.")


def test_an_old_reading_cannot_be_copied_meanwhile_and_a_lost_server_is_named(page, port):
    page.goto(f"http://127.0.0.1:{port}")
    page.set_input_files("#file", file("a.png", FORMS["clean"]))
    expect(page.locator(".latex")).to_have_value(LATEX)
    held = []
    page.route("**/api/recognize", lambda route: held.append(route))
    with page.expect_request("**/api/recognize"):
        page.set_input_files("#file", file("b.png", FORMS["clean"]))
    page.click("text=Copy LaTeX", force=True)
    expect(page.locator("#status")).to_have_text("Reading…")
    held[0].abort()
    expect(page.locator("#results")).to_contain_text("b.png: The server does not answer")


@pytest.mark.parametrize(
    "event",
    [
        "new DragEvent('drop', {dataTransfer: data})",
        "new ClipboardEvent('paste', {clipboardData: data})",
    ],
)
def test_all_dropped_or_pasted_files_are_shown_and_their_names_stay_text(page, port, event):
    page.goto(f"http://127.0.0.1:{port}")
    contents = [FORMS["shadowed JPEG"], saved(PAPER, "PDF"), b"junk"]
    page.evaluate(
        "([contents, name]) => { const data = new DataTransfer();"
        " for (const bytes of contents) data.items.add(new File([new Uint8Array(bytes)], name));"
        f" document.dispatchEvent({event}) }}",
        [[*map(list, contents)], MARKUP],
    )
    expect(page.locator(".result h2")).to_have_text([MARKUP] * 2)
    expect(page.locator("#results")).to_contain_text(f"{MARKUP}: not a PNG")
    page.locator(".sheet img").first.click(position={"x": 2, "y": 2})
    assert page.evaluate("[...document.images].map(own => own.naturalWidth > 0)") == [True] * 2


def test_each_line_has_its_box_and_editor_and_all_fits_a_dark_phone(page, port):
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(f"http://127.0.0.1:{port}")
    draw(page, [[(20, 20), (90, 20)]])
    ink, paper = page.evaluate(
        "[20, 60].map(y => pad.getContext('2d').getImageData(50, y, 1, 1).data[0])"
    )
    assert ink > 200 > 50 > paper

    page.set_input_files("#file", file("a.png", encode_png(255 - stacked(CLEAN, CLEAN))))
    expect(page.locator(".box")).to_have_count(2)
    sheet, lower = (page.locator(own).last.bounding_box() for own in (".sheet img", ".box"))
    assert 0.5 < (lower["y"] - sheet["y"]) / sheet["height"] < 0.65
    page.locator(".box").last.click()
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(long := r"(\frac{1}{\frac{1}{2}})" + "+x" * 40)
    page.click("text=Copy all")
    expect(page.locator("#status")).to_have_text("Copied as Markdown.")
    assert clipboard(page) == f"$$\n{LATEX}\n$$\n\n$$\n{long}\n$$\n"

    expect(page.locator(".typeset").last.locator("mfrac")).to_have_count(2)
    assert page.evaluate("document.fonts.load('1em Maths').then(fonts => fonts.length)") == 1
    bracket, fraction = (
        page.locator(".typeset").last.locator(tag).first.bounding_box() for tag in ("mo", "mfrac")
    )
    assert bracket["height"] > 0.9 * fraction["height"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_report_stands_alone_and_names_and_labels_stay_text(page, workspace, tmp_path):
    label = MARKUP.replace("<", "&lt;").replace(">", "&gt;")
    write_files(workspace / "mine", {f"{MARKUP}.inkml": inkml(truth=label + "+x" * 80)})
    workspace.set({"sources.mine": {"role": "test", "path": "mine"}})
    workspace.repro("report")
    page.set_viewport_size({"width": 1300, "height": 800})
    page.goto(shutil.copy(workspace / "results/report.html", tmp_path / "alone.html").as_uri())
    expect(page.locator("#gallery")).to_contain_text(f"mine: {MARKUP}")
    expect(page.locator("#gallery")).to_contain_text("< i m g s r c = x")
    expect(page.locator("#scores tr", has_text="mine").locator("td").nth(1)).to_have_text("1")
    expect(page.locator(".notice")).to_contain_text("synthetic")
    assert page.locator("#composed img").count() == page.locator("#composed math").count() > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 1300
    expect(page.locator("#published")).to_have_count(0)
    assert page.locator("img.chart").count() == 3
    expect(page.locator("#cross-training")).to_contain_text("mine")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
