"""Pictures that stay pictures, and ink that is made to look like them."""

from collections import Counter

import cv2
import numpy as np
import pytest
from inks import DRAWN, INKS, handwritten, make_shards, write_files
from pictures import scans

from semihmer.augment.frames import Frame
from semihmer.augment.photograph.retouching import worsened
from semihmer.augment.photograph.scene import photographed
from semihmer.augment.views import Augmenter
from semihmer.data.shards import ShardSet
from semihmer.errors import InputError
from semihmer.ink.drawing import draw, render
from semihmer.latex.vocabulary import Vocabulary
from semihmer.pictures.grey import grey_image
from semihmer.pictures.writing import find_writing
from semihmer.rendering.images import render_set
from semihmer.rendering.sharding import write_shards
from semihmer.settings.photograph import PhotographSettings
from semihmer.settings.render import RenderSettings
from semihmer.settings.shard import ShardSettings
from semihmer.settings.sources import Source, SplitSettings
from semihmer.settings.training import AugmentSettings, PhaseSettings, TrainSettings
from semihmer.sources.ingest import ingest
from semihmer.sources.split import split
from semihmer.training.feed import Feed, Position, Recipe

GREY = RenderSettings(symbol_size=20, pen_width=1.5, margin=4, pictures="grey")
LEFT, RIGHT = (
    draw([np.array(stroke, float) for stroke in part], 250, 400, 4)[..., None] / 255
    for part in (DRAWN[:3], DRAWN[3:])
)


def picture(paper=(255, 255, 255), first=(0, 0, 0), second=None):
    page = np.full((250, 400, 3), 1.0) * paper
    for ink, colour in ((LEFT, first), (RIGHT, second or first)):
        page += ink * (colour - page)
    return page.astype(np.uint8)


def highlighted():
    paper = np.full((250, 400, 3), 255.0)
    paper[95:150, 40:260] = (255, 240, 60)
    return picture(paper)


def on_a_desk():
    return cv2.copyMakeBorder(picture(), 40, 90, 30, 200, cv2.BORDER_CONSTANT, value=(70, 50, 35))


def seen(colour):
    return grey_image(find_writing(colour), GREY)


@pytest.mark.parametrize(
    "colour",
    [
        picture(second=(255, 165, 0)),
        picture(second=(90, 180, 240)),
        picture((30, 30, 30), (255, 255, 255), (230, 40, 40)),
        picture(np.linspace(130, 250, 400)[:, None], (40, 40, 70)),
        picture((150, 150, 150), (130, 130, 130)),
        highlighted(),
        on_a_desk(),
        cv2.resize(picture(), None, None, 3, 3),
    ],
)
def test_any_pen_paper_light_and_size_give_the_same_ink(colour):
    plain, own = seen(picture()), seen(colour)
    assert own.shape == pytest.approx(plain.shape, rel=0.12)
    own, near = cv2.resize(own, plain.shape[::-1]), np.ones((3, 3), np.uint8)
    assert (cv2.dilate(own, near)[plain > 150] > 80).mean() > 0.95  # all is there
    assert (own[cv2.dilate(plain, near, iterations=2) < 20] > 80).mean() < 0.005  # and no more


@pytest.mark.parametrize("square", [22, 35])
def test_pencil_on_squares_is_about_as_large_as_on_plain_paper(square):
    ratios = []
    for ink in INKS:
        pencil = np.pad(render(ink, RenderSettings(symbol_size=32, pen_width=2.5)), 40)
        plain = 220 - pencil // 3
        squares = plain.copy()
        squares[5::square] = squares[:, 9::square] = 100
        ratios.append(find_writing(squares).size / find_writing(plain).size)
    assert np.median(ratios) == pytest.approx(1, abs=0.12)
    assert min(ratios) > 0.5 and max(ratios) < 1.2


def test_a_marker_is_thinned_and_a_fine_pen_beside_it_is_not():
    page = np.full((140, 500), 255, np.uint8)
    for x in range(30, 400, 70):
        cv2.circle(page, (x + 20, 70), 25, 0, 9)
    page[45:95, 460:464] = 0
    image = seen(page) / 255
    rows, columns = (np.flatnonzero(image.max(axis) > 0.5) for axis in (1, 0))
    scale = (columns[-1] - columns[0]) / (464 - 20)
    across = image[(rows[0] + rows[-1]) // 2]
    fine, rings = across[columns[-1] - 5 :].sum(), across[: columns[-1] - 5].sum()
    assert 0.3 < rings / (12 * 9 * scale) < 0.8
    assert fine == pytest.approx(4 * scale, rel=0.15)


@pytest.mark.parametrize(("level", "grain"), [(200, 3), (200, 8), (60, 3), (128, 15)])
def test_grain_alone_is_blank(level, grain):
    noise = np.random.default_rng(0).normal(level, grain, (200, 300)).astype(np.uint8)
    with pytest.raises(InputError, match="blank"):
        find_writing(noise)


def test_a_long_tilted_line_is_levelled():
    line = np.pad(np.hstack([picture()] * 3), ((250, 250), (0, 0), (0, 0)), constant_values=255)
    turn = cv2.getRotationMatrix2D((600, 375), 17, 1)
    tilted = cv2.warpAffine(line, turn, (1200, 750), borderValue=(255, 255, 255))
    assert seen(tilted).shape == pytest.approx(seen(line).shape, rel=0.15)


def test_pictures_reach_both_views_as_pictures(tmp_path):
    shards = make_shards(tmp_path, scans(range(3)), pictures="grey", symbol_size=20)
    assert shards.is_picture.all()
    sample, rng = shards[0], np.random.default_rng(0)
    augmenter = Augmenter(AugmentSettings(slant=0.2, pen=0.3), shards.render)
    weak, strong = (augmenter.view(sample, sample.image.shape, s, rng).image for s in (False, True))
    assert (weak == sample.image).all()
    assert (strong != weak).any()
    assert 0.5 < strong.mean() / weak.mean() < 2


@pytest.mark.parametrize("kind", ["ruling", "slivers", "specks", "low_resolution"])
@pytest.mark.parametrize("shape", [(8, 8), (48, 120)])
def test_a_worsened_photo_keeps_its_ink(kind, shape):
    strokes = [np.array([(0.1, 0.2), (0.5, 0.8), (0.9, 0.2)]) * shape[::-1]]
    image, none = draw(strokes, *shape, 3), dict.fromkeys(PhotographSettings.model_fields, 0)
    settings, rng = PhotographSettings(**{**none, kind: 1}), np.random.default_rng(0)
    views = [worsened(image, strokes, settings, 19, rng) for _ in range(20)]
    assert 0 < sum(np.abs(view - image.astype(int)).max() > 5 for view in views) < 20
    assert all(view[image > 240].mean() > 170 for view in views)


@pytest.mark.parametrize("seed", range(6))
def test_photographed_ink_keeps_its_symbols_where_the_guidance_says(tmp_path, seed):
    shards = make_shards(tmp_path, {"a.inkml": handwritten(seed)}, symbol_size=22, pen_width=1.75)
    shares = {
        key: 1.0
        for key in PhotographSettings.model_fields
        if key not in ("squeeze", "tilt", "blur", "chalk", "glare", "squares")
    }
    augmenter = Augmenter(AugmentSettings(photograph=PhotographSettings(**shares)), shards.render)
    sample = shards[0]
    frame = Frame(*(length + 30 for length in sample.image.shape), True, 0.1, 10)
    view, again = (augmenter.view(sample, frame, False, np.random.default_rng(seed)) for _ in "12")
    clean = augmenter.view(
        sample, frame._replace(photographed=False), False, np.random.default_rng(0)
    )
    assert (view.image == again.image).all()
    assert np.array_equal(view.centres, clean.centres, equal_nan=True)
    assert view.image[clean.image > 200].mean() > 4 * view.image[clean.image == 0].mean() > 0


@pytest.mark.parametrize("kind", ["chalk", "glare", "squares"])
def test_chalk_glare_and_squares_leave_their_marks(kind):
    line, shape = [np.array([(5.0, 30), (115, 30)]), np.array([(5.0, 10), (5, 50)])], (60, 120)
    none = dict.fromkeys(PhotographSettings.model_fields, 0)

    def views(**shares):
        settings, render = PhotographSettings(**none | shares), RenderSettings(symbol_size=19)
        rngs = map(np.random.default_rng, range(12))
        return np.array([photographed(line, shape, True, settings, render, r) for r in rngs], float)

    measure = {
        "chalk": lambda images: np.abs(np.diff(images[:, 29:32, 10:110])).mean(),  # grain
        "glare": lambda images: np.ptp(images[:, 30, 10:110], axis=1).mean(),  # a faint stretch
        "squares": lambda images: images[:, :20, 20:].mean(),  # lines where no ink is
    }[kind]
    assert measure(views(**{kind: 1})) > 1.5 * measure(views()) + 1


def test_a_sources_weight_says_how_often_it_is_seen(tmp_path):
    for number, (name, role, weight) in enumerate(
        [("common", "train", 0.5), ("rare", "train", 3.0), ("validation", "validation", 1.0)]
    ):
        files = {f"{name}_{i}.inkml": handwritten(10 * number + i) for i in range(10)}
        source = Source(
            role=role, path=str(write_files(tmp_path / "ink" / name, files)), weight=weight
        )
        ingest(source, tmp_path / "in" / name, 1)
    split(list((tmp_path / "in").iterdir()), tmp_path / "split", SplitSettings())
    render_set(tmp_path / "split/labelled/train", tmp_path / "rendered", GREY, 1)
    write_shards(tmp_path / "rendered", tmp_path / "shards", ShardSettings())
    shards = ShardSet(tmp_path / "shards")
    recipe = Recipe(TrainSettings(), AugmentSettings(), PhaseSettings(epochs=1, views="all_weak"))
    steps = Feed(shards, None, Vocabulary(shards.tokens), recipe, 2).steps(Position(0, 0))
    assert Counter(i.split("_")[0] for step in steps for i in step.labelled.ids) == {
        "common": 5,
        "rare": 30,
    }


@pytest.mark.parametrize(("end", "grows"), [(85, True), (0, False)])
def test_the_crop_keeps_a_symbols_faint_end_but_not_a_faint_line_that_goes_on(end, grows):
    paper = np.full((240, 420), 255, np.uint8)
    for x in range(60, 400, 60):
        cv2.circle(paper, (x, 120), 20, 0, 4)
    faded = paper.copy()
    cv2.line(faded, (180, 96), (180, end), 180, 4)
    plain, found = (grey_image(find_writing(own), RenderSettings()) for own in (paper, faded))
    assert find_writing(faded).mask[:92].sum() == 0
    assert found.shape[1] == plain.shape[1]
    assert (found.shape[0] > plain.shape[0] + 3) == grows
