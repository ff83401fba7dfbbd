"""Symbols cut from labelled pictures, where a model's attention finds them: model-labelled ink."""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from semihmer.compose.survey import Annotated, Cutting
from semihmer.data.batch import stack_images
from semihmer.data.records import Record
from semihmer.errors import InputError
from semihmer.ink.drawing import Image, simplified
from semihmer.latex.parser import parse
from semihmer.latex.tokens import INKLESS, MATRIX, TEXT
from semihmer.latex.tree import Node, Row, all_nodes, written
from semihmer.model.hardware import tune_fork
from semihmer.model.inspection import inspect
from semihmer.model.parts import import_part
from semihmer.model.storage import Stored, load_network
from semihmer.parallel import forked_map, forks_for
from semihmer.pictures.decoding import colour_of, open_picture
from semihmer.pictures.grey import grey_image
from semihmer.pictures.tracing import centre_lines
from semihmer.pictures.writing import find_writing, resized
from semihmer.progress import tracked

_ZOOM = 2.5  # tracing needs more pixels than reading does
_SHARP = 11  # pixels a symbol; in coarser pictures, loops run full
_KEPT = 0.6  # of those pixels across, in the grey ink that is kept
_REACH = 0.4  # of a symbol into the grey around its strokes, in symbol sizes
_SURE = 0.3  # the least probability of a token whose symbol is kept


def harvest(
    records: Callable[[], Iterable[Record]],
    model_file: Path,
    processes: int = 0,
    parts: Sequence[str] = (),
) -> Iterator[Annotated]:
    """`records` is called twice, so that the pictures are never all in memory."""
    model = load_network(model_file, [import_part(name) for name in parts])
    if model.render.pictures != "grey":
        raise InputError(
            f"compose.picture_hands and compose.spliced need a start_from that reads grey,"
            f" not {model_file}"
        )

    def cut(record: Record) -> list[Annotated]:
        return [*_annotated(record, model)]

    count = sum("picture" in record for record in records())
    pictures = (record for record in records() if "picture" in record)
    forks = forks_for(count, processes or torch.get_num_threads())
    found = forked_map(cut, pictures, forks, tune_fork)
    for own in tracked(found, "compose: pictures", count):
        yield from own


@torch.no_grad()
def _annotated(record: Record, model: Stored) -> Iterator[Annotated]:
    tree, network, render = parse(record["truth"]), model.network, model.render
    tokens, nodes = zip(*written(tree), strict=True)
    try:
        writing = find_writing(colour_of(open_picture(base64.b64decode(record["picture"]))))
    except InputError:  # rendering names it
        return
    if network.vocabulary.unknown(tokens):
        return
    image = grey_image(writing, render)
    memories = network.memories(*stack_images([image]))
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
    owners, homes = _owners(large, heat)
    numbers = {node: number for number, place in enumerate(places) if (node := nodes[place])}
    is_sharp = writing.size / writing.scale >= _SHARP
    for node, number in numbers.items():
        if own := centre_lines((owners == number).astype(np.uint8), size):
            strokes[node] = simplified([stroke / size for stroke in own])
            if (
                is_sharp
                and homes.count(homes[number]) == 1
                and probabilities[places[number]] > _SURE
            ):
                clean.add(node)
    nearest, grey = _nearest(owners, size), resized(large, _KEPT)
    for row in measurable_rows(tree):
        if Annotated.is_complete(row, strokes):
            parts = [[numbers[inner] for inner in all_nodes([node])] for node in row]
            in_row = np.full(len(places) + 1, -1, np.int16)  # the last is for the paper's -1
            for position, own_numbers in enumerate(parts):
                in_row[own_numbers] = position
            small = cv2.resize(in_row[nearest], grey.shape[::-1], interpolation=cv2.INTER_NEAREST)
            marks = [{homes[number] for number in own_numbers} for own_numbers in parts]
            cutting = Cutting(grey, np.asarray(small, np.int16), marks, size * _KEPT)
            yield Annotated(
                record["id"], row, {n: strokes[n] for n in all_nodes(row)}, clean, cutting
            )


def _nearest(owners: NDArray[np.int64], size: float) -> NDArray[np.int64]:
    """Each token takes the grey around its strokes."""
    distances, (rows, columns) = distance_transform_edt(owners < 0, return_indices=True)
    return np.where(distances < _REACH * size, owners[rows, columns], -1)


def _owners(image: Image, heat: NDArray[np.float32]) -> tuple[NDArray[np.int64], list[int]]:
    """Each pixel's token, or -1, and each token's main mark, which touching tokens share."""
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
    return np.where(is_shared[marks] & ridge, heat.argmax(0), owner[marks]), homes.tolist()


def measurable_rows(tree: Row) -> list[Row]:
    """A matrix has no ink of its own, so its cells are taken one by one."""
    cells = [cell for node in tree for line in node.cells for cell in line]
    return cells or [tree]
