"""One composed sample: a formula, a hand, and each token's strokes."""

from dataclasses import dataclass
from random import Random

from semihmer.compose.bank import Bank
from semihmer.compose.formulas import Formulas
from semihmer.compose.hand import Hand
from semihmer.compose.layout import Layout
from semihmer.compose.wording import Wording
from semihmer.data.records import Record
from semihmer.data.rendering import drawn
from semihmer.errors import InputError
from semihmer.ink.drawing import pixels_per_unit
from semihmer.ink.strokes import Strokes, normalised
from semihmer.latex.tree import Node, Row, all_nodes, written
from semihmer.settings.compose import ComposeSettings
from semihmer.settings.render import RenderSettings

_ATTEMPTS = 500


def handwrite(row: Row, hand: Hand, crowded: bool = False) -> tuple[Strokes, list[list[int]]]:
    """Normalised strokes, and for each of the row's tokens the indices of its own."""
    strokes: Strokes = []
    owned: dict[Node | None, list[int]] = {}
    for piece in Layout(hand, crowded).row(row).pieces:
        indices = range(len(strokes), len(strokes) + len(piece.strokes))
        owned.setdefault(piece.node, []).extend(indices)
        strokes += piece.placed()
    return normalised(strokes), [owned.get(node, []) for _, node in written(row)]


@dataclass(frozen=True)
class Composer:
    bank: Bank
    formulas: Formulas
    wording: Wording
    settings: ComposeSettings
    render: RenderSettings

    def __call__(self, number: int) -> tuple[Record, int]:
        """A rendered record, and how many draws were refused on the way as held out."""
        rng, refused = Random(f"{self.settings.seed} {number}"), 0
        for _ in range(_ATTEMPTS):
            row = self.formulas.draw(self.wording, rng)
            tokens = [token for token, _ in written(row)]
            if not 0 < len(tokens) <= self.settings.max_tokens:
                continue
            if self.formulas.is_held_out(tokens):
                refused += 1
            elif all(map(self.wording.is_writable, all_nodes(row))):
                on_paper = bool(self.bank.on_paper) and rng.random() < self.settings.picture_hands
                hand = Hand(self.bank, self.settings.distortion, rng, on_paper)
                strokes, links = handwrite(row, hand, rng.random() < self.settings.crowding)
                if pixels_per_unit(strokes, self.render) == self.render.symbol_size:
                    record = {"id": f"composed_{number}", "tokens": tokens, "token_strokes": links}
                    return {**record, **drawn(strokes, self.render)}, refused
        raise InputError(
            f"compose: none of {_ATTEMPTS} formulas could be written with the symbols at hand;"
            " add a source of symbols, or set compose.count to 0"
        )
