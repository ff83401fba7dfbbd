"""Symbols cut from labelled pictures, where a model's attention finds them: model-labelled ink."""

import base64
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.typing import NDArray

from semihmer.compose.survey import Annotated
from semihmer.data.batch import stack_images
from semihmer.data.records import Record
from semihmer.errors import InputError
from semihmer.forks import forked_map, forks_for
from semihmer.ink.drawing import Image, simplified
from semihmer.latex.parser import parse
from semihmer.latex.tokens import INKLESS, MATRIX, TEXT
from semihmer.latex.tree import Node, Row, all_nodes, all_rows, written
from semihmer.model.file import Model, load_model
from semihmer.model.inspection import inspect
from semihmer.pictures.decoding import colour_of, open_picture
from semihmer.pictures.grey import grey_image
from semihmer.pictures.tracing import centre_lines
from semihmer.pictures.writing import find_writing
from semihmer.progress import tracked

_ZOOM = 2.5  # tracing needs more pixels than reading does
_SHARP = 11  # pixels a symbol; in coarser pictures, loops run full
_SURE = 0.3  # the least probability of a token whose symbol is kept


def harvest(
    records: Callable[[], Iterable[Record]], model_file: Path, processes: int = 0
) -> Iterator[Annotated]:
    """`records` is called twice, so that the pictures are never all in memory."""
    model = load_model(model_file)
    if model.render.pictures != "grey":
        raise InputError(
            f"compose.picture_hands: needs a start_from that reads grey, not {model_file}"
        )

    def cut(record: Record) -> list[Annotated]:
        return [*_annotated(record, model)]

    count = sum("picture" in record for record in records())
    pictures = (record for record in records() if "picture" in record)
    found = forked_map(cut, pictures, forks_for(count, processes, torch.device("cpu")))
    for own in tracked(found, "compose: pictures", count):
        yield from own


@torch.no_grad()
def _annotated(record: Record, model: Model) -> Iterator[Annotated]:
    tree, network, render = parse(record["truth"]), model.network, model.render
    tokens, nodes = zip(*written(tree), strict=True)
    try:
        writing = find_writing(colour_of(open_picture(base64.b64decode(record["picture"]))))
    except InputError:  # rendering names it
        return
    if network.vocabulary.unknown(tokens) or writing.size / writing.scale < _SHARP:
        return
    image = grey_image(writing, render)
    features = network.encode(*stack_images([image]))
    memories = [branch(features).memory for branch in network.branches]
    probabilities, attention = inspect(network, memories, list(tokens))
    places = [
        i for i, node in enumerate(nodes) if node and node.token not in (*INKLESS, MATRIX, TEXT)
    ]
    if not places or probabilities.log().mean() < -0.5:
        return

    roomy = render.model_copy(
        update={"max_height": 4 * render.max_height, "max_width": 4 * render.max_width}
    )
    large = grey_image(writing, roomy, _ZOOM)
    zoom = (large.shape[1] - 2 * render.margin) / (image.shape[1] - 2 * render.margin)
    # From the network's cells, through its image, to the large one.
    step, first = (
        network.encoder.stride * zoom,
        (network.encoder.first_centre - render.margin) * zoom + render.margin,
    )
    placing = np.array([[step, 0, first], [0, step, first]])
    warped = [cv2.warpAffine(attention[i].numpy(), placing, large.shape[::-1]) for i in places]
    heat = np.array(warped, np.float32)

    strokes, clean, size = {}, set[Node](), render.symbol_size * zoom
    for place, (mask, is_apart) in zip(places, _owned(large, heat), strict=True):
        if (node := nodes[place]) and (own := centre_lines(mask, size)):
            strokes[node] = simplified([stroke / size for stroke in own])
            if is_apart and probabilities[place] > _SURE:
                clean.add(node)
    for row in measurable_rows(tree):
        if all(node in strokes for node in all_nodes(row)):
            yield Annotated(record["id"], row, {n: strokes[n] for n in all_nodes(row)}, clean)


def _owned(image: Image, heat: NDArray[np.float32]) -> Iterator[tuple[Image, bool]]:
    """Each token's pixels, and whether they are whole marks that no other token touches."""
    ink = np.asarray(cv2.GaussianBlur(image, (0, 0), 1.0), np.float32)
    ridge = ink > np.maximum(0.62 * cv2.dilate(ink, np.ones((7, 7), np.uint8)), 70)
    count, marks = cv2.connectedComponents(ridge.astype(np.uint8))
    masses = np.array([np.bincount(marks[ridge], own[ridge] ** 2, count) for own in heat])
    homes, areas = masses.argmax(1), np.bincount(marks[ridge], minlength=count)
    is_shared = np.bincount(homes, minlength=count) > 1
    # A mark that is no token's home is a loose part of its nearest, or else clutter.
    owner = np.where(masses.max(0) > 0.03 * masses.max(1)[masses.argmax(0)], masses.argmax(0), -1)
    owner[(areas < 12) | (np.arange(count) == 0)] = -1
    owner[homes[homes > 0]] = np.flatnonzero(homes > 0)
    owners = np.where(is_shared[marks] & ridge, heat.argmax(0), owner[marks])
    for token, home in enumerate(homes):
        yield (owners == token).astype(np.uint8), not is_shared[home]


def measurable_rows(tree: Row) -> list[Row]:
    """A matrix has no ink of its own, so its cells are taken one by one. None has an empty part."""
    cells = [cell for node in tree for line in node.cells for cell in line]
    return [row for row in cells or [tree] if all(all_rows(row))]
