"""Pictures that the tests make themselves."""

import io
import json

import numpy as np
from inks import DRAWN, handwritten
from PIL import Image

from benchmarks.degradations import DEGRADATIONS
from semihmer.ink.drawing import encode_png, render
from semihmer.ink.inkml import read_inkml
from semihmer.ink.strokes import normalised
from semihmer.latex.normalise import normalise
from semihmer.settings.render import RenderSettings

CLEAN = render(normalised([np.array(stroke, float) for stroke in DRAWN]), RenderSettings())
PAPER = Image.fromarray(255 - CLEAN)


def saved(image, kind, **options):
    stream = io.BytesIO()
    image.save(stream, kind, **options)
    return stream.getvalue()


def rotated_jpeg():
    exif = Image.Exif()
    exif[0x0112] = 6
    return saved(PAPER.rotate(90, expand=True), "JPEG", exif=exif, quality=90)


def card_on_transparency():
    canvas = Image.new("RGBA", (900, 500))
    canvas.paste(PAPER, (200, 100))
    return saved(canvas, "PNG")


def with_clutter_on_the_frame():
    image = np.pad(CLEAN, 20)
    image[:2, 30:], image[-6:, 40:43] = 255, 255
    return encode_png(255 - image)


FORMS = {
    **{name: degrade(CLEAN) for name, degrade in DEGRADATIONS.items()},
    **{kind: saved(PAPER.convert("RGB"), kind) for kind in ("BMP", "TIFF", "WEBP")},
    "palette": saved(PAPER.convert("RGB").quantize(8), "PNG"),
    "one bit": saved(PAPER.point(lambda level: 255 * (level > 127)).convert("1"), "PNG"),
    "16 bits": saved(Image.fromarray((255 - CLEAN).astype(np.uint16) * 200 + 9000), "PNG"),
    "white on transparency": encode_png(np.dstack([0 * CLEAN + 255] * 3 + [CLEAN])),
    "card on transparency": card_on_transparency(),
    "rotated JPEG": rotated_jpeg(),
    "clutter on the frame": with_clutter_on_the_frame(),
    "tight crop": encode_png(255 - CLEAN[11:-11, 11:-11]),
}


def stacked(*images):
    width = max(image.shape[1] for image in images)
    return np.vstack([np.pad(image, ((0, 0), (0, width - image.shape[1]))) for image in images])


def scans(seeds):
    """A folder in the CoMER layout, in which every pi is called digamma."""
    files, captions = {}, ""
    for seed in seeds:
        ink = read_inkml(handwritten(seed))
        files[f"img/{seed}.png"] = encode_png(
            255 - render(normalised(ink.strokes), RenderSettings())
        )
        captions += f"{seed}\t{' '.join(normalise(ink.truth))}\n"
    return {**files, "caption.txt": captions.replace(r"\pi", r"\digamma").encode()}


FORMULA = Image.open(io.BytesIO(FORMS["clean"])).convert("RGB")
WIDTH, HEIGHT = FORMULA.size
BOXES = [[20, 30, 20 + WIDTH, 30 + HEIGHT], [80 + WIDTH, 0, 80 + 2 * WIDTH, HEIGHT]]


def two_formulas(turned=False, paper="white"):
    page = Image.new("RGB", (100 + 2 * WIDTH, 200 + HEIGHT), paper)
    for box in BOXES:
        page.paste(FORMULA, box[:2])
    exif = Image.Exif()
    if turned:
        page, exif[0x0112] = page.rotate(90, expand=True), 6
    return saved(page, "PNG", exif=exif)


def labels(**pages):
    """metadata.jsonl, from each page's boxes with their LaTeX."""
    rows = (
        {"file_name": f"img/{name}.png", "formulas": [{"box": b, "latex": x} for b, x in own]}
        for name, own in pages.items()
    )
    return "\n".join(map(json.dumps, rows))
