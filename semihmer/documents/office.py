"""The ink in Word and PowerPoint files: a page for each slide, or for each paragraph with ink.

Office keeps a formula as several InkML parts, each fitted into a box of its own.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator

import numpy as np
from lxml import etree

from semihmer.documents.ink_pages import with_note
from semihmer.errors import InputError
from semihmer.ink.contexts import name_of
from semihmer.ink.inkml import NoStrokes, read_inkml
from semihmer.ink.strokes import Points, Strokes, bounds

MAX_UNPACKED_BYTES = 32 * 2**20  # of the parts that are read

_INK_PART = re.compile(r"(ppt|word)/ink/[^/]+\.xml")
_PART = re.compile(r"(ppt|word)/.+\.xml")
_RELATION_ID = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"

Element = etree._Element


class _Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._allowed = archive, MAX_UNPACKED_BYTES
        self.names = set(archive.namelist())

    def read(self, name: str) -> bytes:
        with self._archive.open(name) as stream:
            content = stream.read(self._allowed + 1)
        self._allowed -= len(content)
        if self._allowed < 0:
            raise InputError(f"its ink and pages unpack to over {MAX_UNPACKED_BYTES // 2**20} MB")
        return content

    def tree(self, name: str) -> Element:
        if name not in self.names:
            return etree.Element("missing")
        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        return etree.fromstring(self.read(name), parser)

    def links(self, name: str) -> dict[str | None, str]:
        """The parts to which a part refers, by their ids."""
        folder, file = posixpath.split(name)
        targets = {
            link.get("Id"): posixpath.join("/", folder, link.get("Target", ""))
            for link in self.tree(f"{folder}/_rels/{file}.rels")
        }
        return {key: posixpath.normpath(target)[1:] for key, target in targets.items()}

    def strokes(self, name: str) -> Strokes:
        """Office notes its tablet's resolution in each part, but stores and draws square units."""
        try:
            return read_inkml(self.read(name), raw=True).strokes
        except NoStrokes:  # as where a part holds only highlighter
            return []
        except InputError as error:
            raise InputError(f"{name}: {error}") from error


def is_part(name: str) -> bool:
    return bool(_PART.fullmatch(name))


def pages(archive: zipfile.ZipFile) -> list[Strokes | InputError]:
    try:
        return _pages(_Package(archive))
    except InputError:
        raise
    except (etree.XMLSyntaxError, ValueError) as error:
        raise InputError(f"the Office file is damaged: {error}") from error


def _pages(package: _Package) -> list[Strokes | InputError]:
    inks = {name for name in package.names if _INK_PART.fullmatch(name)}
    if not inks:
        raise InputError("not a .docx or .pptx with ink; pictures inside one are not read")
    found, unplaced, pictures = [], set(inks), 0
    for page, links in _page_elements(package):
        strokes: Strokes = []
        for part in page.iter("{*}contentPart"):
            if (name := links.get(part.get(_RELATION_ID))) in inks:
                unplaced.discard(name)
                strokes += _placed(package.strokes(name), part)
        if strokes or name_of(page) != "p":  # a slide keeps its number, and a paragraph has none
            found.append(strokes)
        # Beside each ink is a picture of it, for older programs.
        pictures += sum(not list(p.iterancestors("{*}Fallback")) for p in page.iter("{*}pic"))
    found += map(package.strokes, sorted(unplaced, key=lambda name: (len(name), name)))
    return with_note(found, {"picture": pictures})


def _page_elements(package: _Package) -> Iterator[tuple[Element, dict[str | None, str]]]:
    slides = package.links("ppt/presentation.xml")
    for slide in package.tree("ppt/presentation.xml").iter("{*}sldId"):
        name = slides.get(slide.get(_RELATION_ID), "")
        yield package.tree(name), package.links(name)
    links = package.links("word/document.xml")
    for paragraph in package.tree("word/document.xml").iter("{*}p"):
        if not list(paragraph.iterancestors("{*}p")):
            yield paragraph, links


def _placed(strokes: Strokes, part: Element) -> Strokes:
    """Into the part's box, then through each group around it, and to its anchor."""
    box = part.find("{*}xfrm")
    if not strokes or box is None:
        return strokes
    low, high = bounds(strokes)
    size = _pair(box, "ext")
    # By its longer side, since a box also holds the pen's width, which would distort a thin stroke.
    longer = int((high - low).argmax())
    scale = size[longer] / (high - low)[longer] if (high > low).any() else 1
    strokes = [(s - (low + high) / 2) * scale + _pair(box, "off") + size / 2 for s in strokes]
    for outer in part.iterancestors():
        if (group := outer.find("{*}grpSpPr/{*}xfrm")) is not None and _pair(group, "chExt").all():
            factor = _pair(group, "ext") / _pair(group, "chExt")
            strokes = [(s - _pair(group, "chOff")) * factor + _pair(group, "off") for s in strokes]
        offsets = [outer.findtext(f"{{*}}position{axis}/{{*}}posOffset") or 0 for axis in "HV"]
        strokes = [stroke + np.array(offsets, float) for stroke in strokes]
    return strokes


def _pair(transform: Element, name: str) -> Points:
    child, keys = transform.find(f"{{*}}{name}"), ("cx", "cy") if "xt" in name else ("x", "y")
    return np.array([0 if child is None else int(child.get(key, "0")) for key in keys], float)
