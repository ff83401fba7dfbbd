"""One composed sample: a formula, a hand, and each token's strokes."""

from contextlib import suppress
from dataclasses import dataclass
from random import Random

from semihmer.compose.bank import Bank
from semihmer.compose.doodles import doodle, turned
from semihmer.compose.exercises import exercise
from semihmer.compose.formulas import Formulas
from semihmer.compose.hand import Hand
from semihmer.compose.layout import Layout
from semihmer.compose.look_alikes import with_look_alike
from semihmer.compose.splicing import Splicer
from semihmer.compose.unread import SPACE, legible, with_slip
from semihmer.compose.wording import Wording
from semihmer.data.records import Record
from semihmer.errors import InputError
from semihmer.ink.drawing import pixels_per_unit
from semihmer.ink.strokes import Strokes, normalised
from semihmer.latex.tree import Node, Row, all_nodes
from semihmer.rendering.images import as_grey, drawn, packed
from semihmer.settings.compose import ComposeSettings
from semihmer.settings.render import RenderSettings

_ATTEMPTS = 500
_SPECIAL_ATTEMPTS = 50  # of those; the symbols at hand may suit no splicing, or no exercise


def handwrite(row: Row, hand: Hand, crowded: bool = False) -> tuple[Strokes, list[list[int]]]:
    """Normalised strokes, and for each of the row's tokens the indices of its own."""
    strokes: Strokes = []
    owned: dict[Node | None, list[int]] = {}
    for piece in Layout(hand, crowded).row(row).pieces:
        indices = range(len(strokes), len(strokes) + len(piece.strokes))
        owned.setdefault(piece.node, []).extend(indices)
        strokes += piece.placed()
    return normalised(strokes), [owned.get(node, []) for _, node in legible(row)]


def _happens(chance: float, rng: Random) -> bool:
    """What is off draws no number, and so leaves the other draws as they are."""
    return bool(chance) and rng.random() < chance


@dataclass(frozen=True)
class Composer:
    bank: Bank
    formulas: Formulas
    wording: Wording
    settings: ComposeSettings
    render: RenderSettings
    splicer: Splicer | None = None

    def __call__(self, number: int) -> tuple[Record, int]:
        """A rendered record, and how many draws were refused on the way as held out."""
        rng, refused = Random(f"{self.settings.seed} {number}"), 0
        splicer = self.splicer if self.splicer and rng.random() < self.settings.spliced else None
        is_exercise = _happens(self.settings.exercises, rng)
        for attempt in range(_ATTEMPTS):
            if attempt == _SPECIAL_ATTEMPTS:
                splicer, is_exercise = None, False
            row = self._row(splicer, is_exercise, rng)
            tokens = [token for token, _ in legible(row)]
            if not 0 < len(tokens) <= self.settings.max_tokens:
                continue
            if self.formulas.is_held_out(tokens):
                refused += 1
                continue
            if not all(n.token == SPACE or self.wording.is_writable(n) for n in all_nodes(row)):
                continue
            if splicer and not is_exercise:
                record = self._spliced(splicer, row, rng)
            else:
                record = self._set_down(row, tokens, rng)
            if record:
                return {"id": f"composed_{number}", **record}, refused
        raise InputError(
            f"compose: none of {_ATTEMPTS} formulas could be written with the symbols at hand;"
            " add a source of symbols, or set compose.count to 0"
        )

    def _row(self, splicer: Splicer | None, is_exercise: bool, rng: Random) -> Row:
        if is_exercise:
            return exercise(lambda: self.formulas.draw(self.wording, rng), rng)
        if splicer:
            return self.formulas.draw(splicer.wording, rng)
        row = self.formulas.draw(self.wording, rng)
        if _happens(self.settings.look_alikes, rng):
            return with_look_alike(row, self.wording.is_writable, rng)
        return row

    def _spliced(self, splicer: Splicer, row: Row, rng: Random) -> Record | None:
        found = splicer(row, Hand(self.bank, 0, rng, on_paper=True))
        if not found or self.formulas.is_held_out(found.tokens):
            return None
        label = {"tokens": found.tokens, "token_strokes": found.links, "is_picture": True}
        return {**label, **packed(found.image, found.boxes)}

    def _set_down(self, row: Row, tokens: list[str], rng: Random) -> Record | None:
        """None for one that is too large."""
        settings = self.settings
        if _happens(settings.printed, rng):
            return self._printed(tokens, rng)
        on_paper = bool(self.bank.on_paper) and rng.random() < settings.picture_hands
        hand = Hand(self.bank, settings.distortion, rng, on_paper)
        if _happens(settings.struck_out, rng):
            row = with_slip(row, rng)
        strokes, links = handwrite(row, hand, rng.random() < settings.crowding)
        label: Record = {"tokens": tokens, "token_strokes": links}
        if _happens(settings.doodles, rng):
            is_long = len(strokes) in range(6, 16) and rng.random() < 0.5
            strokes = turned(strokes, rng) if is_long else doodle(rng)
            label = {"tokens": [], "is_doodle": True}
        fits = pixels_per_unit(strokes, self.render) == self.render.symbol_size
        return {**label, **drawn(strokes, self.render)} if fits else None

    def _printed(self, tokens: list[str], rng: Random) -> Record | None:
        from semihmer.compose.printing import printed  # slow to import

        if (page := printed(tokens, rng)) is None:
            return None
        with suppress(InputError):  # a lone dot counts as blank
            return {"tokens": tokens, **as_grey(page, self.render)}
        return None
