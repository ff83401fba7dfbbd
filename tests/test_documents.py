"""The kinds of file and object that are read, and what is said of the rest."""

import io
import json
import zlib

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from inks import DRAWN, DRAWN_TOKENS, inkml, write_files, zipped
from networks import CROHME
from pictures import CLEAN, PAPER, saved
from PIL import Image
from workspaces import semihmer

from semihmer import InputError
from semihmer.documents.pages import pages_of
from semihmer.ink.scg import read_scg
from semihmer.reading.inputs import pages_in
from semihmer.rendering.convert import convert

SQUARE = PAPER.crop((0, 0, 62, 70))  # just the x and its exponent
LINKS = 'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"'
# Office notes such resolutions, and ignores them.
TABLET = (
    '<inkSource><traceFormat><channel name="X"/><channel name="Y"/></traceFormat>'
    '<channelProperty channel="X" name="resolution" value="1000"/>'
    '<channelProperty channel="Y" name="resolution" value="2800"/></inkSource>'
)


def ink(strokes, head=""):
    return inkml(
        *(", ".join(f"{x} {y}" for x, y in stroke) for stroke in strokes), truth="", head=head
    )


def paged(kind, first, *others):
    return saved(first, kind, save_all=True, append_images=[page.copy() for page in others])


def scg(strokes):
    lines = [line for own in strokes for line in [len(own), *(f"{x} {y}" for x, y in own)]]
    return "\r\n".join(map(str, ["SCG_INK", len(strokes), *lines])).encode()


def relations(**targets):
    return f"<R>{''.join(f'<r Id={key!r} Target={own!r}/>' for key, own in targets.items())}</R>"


def part(link, strokes, origin=(0, 0)):
    """An ink part at its own origin, and the element that puts it back."""
    points = np.concatenate(strokes)
    (x, y), (width, height) = 100 * (points.min(0) - origin), 100 * np.ptp(points, axis=0)
    box = f'<xfrm><off x="{x}" y="{y}"/><ext cx="{width}" cy="{height}"/></xfrm>'
    own = ink([np.array(stroke) - points.min(0) for stroke in strokes], TABLET)
    return own, f'<contentPart r:id="{link}">{box}</contentPart>'


def slides():
    (left, first), (right, second) = part("a", DRAWN[:3]), part("b", DRAWN[3:], (500, 0))
    frame = '<off x="50000" y="0"/><ext cx="9" cy="9"/><chOff x="0" y="0"/><chExt cx="9" cy="9"/>'
    group = f"<grpSp><grpSpPr><xfrm>{frame}</xfrm></grpSpPr>{second}</grpSp>"
    return {
        "ppt/presentation.xml": f'<p {LINKS}><sldId r:id="two"/><sldId r:id="one"/></p>',
        "ppt/_rels/presentation.xml.rels": relations(one="slides/1.xml", two="slides/2.xml"),
        "ppt/slides/1.xml": f"<sld {LINKS}>{first}</sld>",
        "ppt/slides/2.xml": f"<sld {LINKS}>{first}{group}<Fallback><pic/></Fallback></sld>",
        **{
            f"ppt/slides/_rels/{n}.xml.rels": relations(a="../ink/ink1.xml", b="/ppt/ink/ink2.xml")
            for n in (1, 2)
        },
        "ppt/ink/ink1.xml": left,
        "ppt/ink/ink2.xml": right,
        "docProps/thumbnail.jpeg": saved(SQUARE, "JPEG"),
    }


def word(extra=""):
    (left, first), (right, second) = part("a", DRAWN[:3]), part("b", DRAWN[3:], (0, 70))
    anchor = f"<anchor><positionV><posOffset>7000</posOffset></positionV>{second}</anchor>"
    return {
        "word/document.xml": f"<d {LINKS}><p>Solve:</p><p>{first}{anchor}{extra}</p></d>",
        "word/_rels/document.xml.rels": relations(a="ink/ink1.xml", b="ink/ink2.xml"),
        "word/ink/ink1.xml": left,
        "word/ink/ink2.xml": right,
    }


def pdf(*objects):
    numbered = (b"%d 0 obj\n%b\nendobj\n" % pair for pair in enumerate(objects, 1))
    return b"%PDF-1.4\n" + b"".join(numbered) + b"trailer\n<</Root 1 0 R>>\n%%EOF"


def test_every_kind_of_file_in_a_folder_is_read_or_named(tmp_path):
    files = {f"a.{kind.lower()}": saved(PAPER, kind) for kind in ("GIF", "AVIF")}
    files |= {"a.jfif": saved(PAPER, "JPEG"), "a.xml": ink(DRAWN), "a.scgink": scg(DRAWN)}
    files |= {"a.docx": zipped(word()), "b.pptx": zipped(slides())}
    files |= {"b.pdf": paged("PDF", PAPER, SQUARE), "b.tif": paged("TIFF", PAPER, SQUARE)}
    unread = {"c.svg": b"<svg/>", "d.mp3": b"ID3", "notes.txt": b"", ".DS_Store": b""}
    # The second pages hold a lone x, whose case the general model cannot tell.
    done = semihmer("predict", "--model", CROHME, write_files(tmp_path, files | unread))
    read = dict(line.removeprefix(f"{tmp_path}/").split("\t") for line in done.stdout.splitlines())
    second_pages = {f"{name}#2": "x ^ { 2 }" for name in files if name[0] == "b"}
    assert read == dict.fromkeys(files, " ".join(DRAWN_TOKENS)) | second_pages
    assert done.returncode == 1
    assert [name in done.stderr for name in unread] == [True, True, True, False]


def test_formats_for_where_the_reading_is_going(tmp_path):
    (path := tmp_path / "a.inkml").write_bytes(ink(DRAWN))
    assert (
        semihmer("predict", "--format=latex", path).stdout == f"{path}\tx^{{2}}+\\frac{{1}}{{4}}\n"
    )
    (entry,) = json.loads(
        semihmer("predict", "--format=mathml", "--json", "--device=cpu", path).stdout
    )
    assert entry["mathml"].startswith('<math xmlns="http://www.w3.org/1998/Math/MathML"')
    assert [line["box"] for line in entry["lines"]] == [[60, 45, 350, 202]]


def test_one_call_gives_all_pages_and_says_what_it_left(recognizer):
    assert [line.page for line in recognizer(zipped(slides())).lines] == [1, 2]
    assert "not its 1 picture" in recognizer(zipped(word("<pic/>"))).doubt
    assert "animated" in recognizer(paged("GIF", PAPER, PAPER.rotate(180))).doubt


def test_a_page_is_its_slides_number_and_pictures_on_slides_fail_nothing(tmp_path):
    deck = slides() | {"ppt/slides/2.xml": "<sld><pic/></sld>"}
    deck["ppt/slides/1.xml"] = slides()["ppt/slides/2.xml"]
    done = semihmer("predict", path := write_files(tmp_path, {"a.zip": zipped(deck)}) / "a.zip")
    assert (done.returncode, done.stdout) == (0, f"{path}#2\t{' '.join(DRAWN_TOKENS)}\n")
    assert f"note: {path}: only its ink is read, not its 1 picture" in done.stderr


def test_what_is_written_into_a_pdfs_form_is_drawn():
    drawing = b"0 0 50 50 re f"
    form = pdf(
        b"<</Type/Catalog/Pages 2 0 R/AcroForm<</Fields[4 0 R]>>>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 100 100]/Annots[4 0 R]>>",
        b"<</Type/Annot/Subtype/Widget/FT/Btn/Ff 65536/T(a)/F 4/Rect[0 0 50 50]/AP<</N 5 0 R>>>>",
        b"<</Subtype/Form/BBox[0 0 50 50]/Length %d>>\nstream\n%b\nendstream"
        % (len(drawing), drawing),
    )
    (page,) = pages_of(form)
    assert (np.asarray(page) < 128).mean() == pytest.approx(0.25, abs=0.02)


def test_convert_takes_the_ink_of_slides_and_not_their_thumbnail(tmp_path):
    convert(write_files(tmp_path, {"talk.pptx": zipped(slides())}) / "talk.pptx", tmp_path / "out")
    images = {path.name: Image.open(path).size for path in (tmp_path / "out/img").iterdir()}
    assert images.keys() == {"talk.png", "talk#2.png"}
    assert images["talk.png"] == PAPER.size


def test_python_objects_of_every_kind(recognizer, tmp_path):
    timed = [[(x, y, 1e12 + t) for t, (x, y) in enumerate(stroke)] for stroke in DRAWN]
    even = np.array([stroke + stroke[-1:] * (8 - len(stroke)) for stroke in DRAWN], float)
    padded = np.array([stroke + [(np.nan, np.nan)] * (8 - len(stroke)) for stroke in DRAWN])
    colour = torch.from_numpy(np.array(PAPER.convert("RGB")) / 255)
    formulas = [PAPER, colour, colour.permute(2, 0, 1)[None], torch.from_numpy(CLEAN)]
    formulas += [io.BytesIO(saved(PAPER, "PNG")), timed, even, padded, torch.from_numpy(even)]
    assert [own.tokens for own in recognizer.batch(formulas)] == [DRAWN_TOKENS] * len(formulas)
    PAPER.save(path := tmp_path / "a.png")
    for given_paths in ([str(path)], str(tmp_path)):
        assert [(p, own.tokens) for p, own in recognizer.read_files(given_paths)] == [
            (path, DRAWN_TOKENS)
        ]


@pytest.mark.parametrize("channels", [2, 3])
def test_an_image_of_floats_is_not_taken_for_strokes(channels):
    noisy = np.dstack([CLEAN] * channels) + np.random.default_rng(0).normal(
        0, 30, (*CLEAN.shape, 1)
    )
    assert [type(next(pages_in(array))) for array in (noisy, noisy.round().clip(0))] == [
        np.ndarray
    ] * 2


def page_of(stream):
    return pdf(
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 200]/Contents 4 0 R>>",
        b"<</Filter[/FlateDecode/FlateDecode]/Length %d>>\nstream\n%b\nendstream"
        % (len(stream), stream),
    )


def test_oversized_documents_are_refused():
    # One deflate block of 16 MB, repeated: 4 GB of drawing in a few kilobytes.
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(b"0 0 1 1 re f\n   " * 2**20) + packer.flush(zlib.Z_FULL_FLUSH)
    many = paged("PDF", *[SQUARE] * 101)
    for content, cause in [
        (page_of(zlib.compress(b"x\x9c" + block * 256)), "more than 1 GB"),
        (many, "101 pages, more than 100"),
        (zipped({**word(), "word/document.xml": b" " * 2**26}), "unpack to over 32 MB"),
        (b"%PDF-1.4 and nothing else", "the PDF cannot be read"),
        (zipped(word())[:-30], "damaged"),
        (zipped({"word/document.xml": b""}), "not a .docx or .pptx with ink"),
        (zipped({"a.txt": b""}), "an archive, not one document"),
    ]:
        with pytest.raises(InputError, match=cause):
            list(pages_of(content))


@given(
    st.lists(st.lists(st.tuples(st.integers(-99, 99), st.integers(0, 9)), min_size=1), min_size=1)
)
def test_scg_ink_reads_back_and_a_cut_is_noticed(strokes):
    assert [stroke.tolist() for stroke in read_scg(scg(strokes))] == [
        [*map(list, own)] for own in strokes
    ]
    with pytest.raises(InputError, match="cut off"):
        read_scg(scg(strokes)[:-1])
