"""Real symbols by token and writer, each at its own size and height in a row."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from semihmer.compose.geometry import Box, box_of
from semihmer.compose.habits import Habits
from semihmer.compose.proportions import Usual
from semihmer.data.records import Record, unpack_strokes
from semihmer.ink.drawing import simplified
from semihmer.ink.strokes import Strokes
from semihmer.latex.normalise import normalise
from semihmer.latex.tokens import FONTS, INKLESS

_CALLIGRAPHIC = "\\mathcal "
_UNLIKE_CAPITALS = frozenset("EMQVXY")  # unadorned, they look like ε, μ, 2, v, x and y


class Bank:
    def __init__(self, usual: dict[str, Usual]) -> None:
        self.usual, self.habits = usual, Habits()
        self.symbols: dict[str, dict[str, list[Strokes]]] = defaultdict(dict)
        self.counts: Counter[str] = Counter()  # by token
        self.writers: Counter[str] = Counter()
        self.on_paper: set[str] = set()  # the writers whose symbols come from pictures
        self._lenders: dict[tuple[str, bool], list[list[Strokes]]] = {}

    def lenders(self, token: str, on_paper: bool) -> list[list[Strokes]]:
        """Each writer's symbols, of those who write on the same medium if there are enough."""
        if (token, on_paper) not in self._lenders:
            all_of_them = self.symbols[token]
            alike = [own for w, own in all_of_them.items() if (w in self.on_paper) == on_paper]
            self._lenders[token, on_paper] = alike if len(alike) >= 20 else [*all_of_them.values()]
        return self._lenders[token, on_paper]

    def add(self, writer: str, token: str, strokes: Strokes) -> None:
        own = [stroke.astype(np.float32) for stroke in strokes]
        self.symbols[token].setdefault(writer, []).append(own)
        self.counts[token] += 1
        self.writers[writer] += 1

    def add_habit(self, writer: str, kind: str, *habit: float) -> None:
        self.habits.add(writer, kind, habit, writer in self.on_paper)

    def add_lone(self, records: Iterable[Record], calligraphic: float = 0) -> int:
        """Alone, a symbol shows no size, so it gets its class's. Returns how many are unusable."""
        unusable = 0
        for name, record in _named(list(records), calligraphic):
            usual = name and "points" in record and (self.usual.get(name) or _printed(name))
            if not usual:
                unusable += 1
                continue
            strokes = simplified(unpack_strokes(record))
            box = box_of(strokes)
            scale = usual.size / max(math.hypot(box.width, box.height), 1e-6)
            origin, middle = (box.left, box.middle), (0, usual.middle)
            placed: Strokes = [(stroke - origin) * scale + middle for stroke in strokes]
            self.symbols[name].setdefault(record["id"], []).append(placed)
            self.counts[name] += 1
        return unusable


def _named(records: list[Record], calligraphic: float) -> Iterator[tuple[str, Record]]:
    """By hand, many calligraphic letters look like plain capitals. Ornate ones keep the font."""
    names = [symbol_name(normalise(record["truth"])) for record in records]
    flourishes: dict[str, dict[int, float]] = defaultdict(dict)
    for index, (name, record) in enumerate(zip(names, records, strict=True)):
        if calligraphic and name.startswith(_CALLIGRAPHIC) and "points" in record:
            flourishes[name][index] = _flourish(unpack_strokes(record))
    ornate = {
        index
        for own in flourishes.values()
        for index in sorted(own, key=own.__getitem__, reverse=True)[
            : round(calligraphic * len(own))
        ]
    }
    for index, (name, record) in enumerate(zip(names, records, strict=True)):
        plain = name.removeprefix(_CALLIGRAPHIC)
        if index in ornate or plain == name:
            yield name, record
        elif not (calligraphic and plain in _UNLIKE_CAPITALS):
            yield plain, record


def _flourish(strokes: Strokes) -> float:
    """The pen's path, relative to the symbol's size."""
    box = box_of(strokes)
    path = sum(np.linalg.norm(np.diff(stroke, axis=0), axis=1).sum() for stroke in strokes)
    return float(path / max(box.width + box.height, 1e-6))


def symbol_name(tokens: list[str]) -> str:
    """A token, or a font with its letter, such as `\\mathbb R`. Empty for anything else."""
    inked = [token for token in tokens if token not in INKLESS]
    is_symbol = len(inked) == 1 or (len(inked) == 2 and inked[0] in FONTS)
    return " ".join(inked) if is_symbol else ""


@cache
def _printed(name: str) -> Usual | None:
    """From a printed font, for symbols that no annotated ink has."""
    own, digit = _printed_box(name), _printed_box("0")
    if not (own and digit):
        return None
    size, middle = math.hypot(own.width, own.height), own.middle - digit.middle
    return Usual(size / digit.height, middle / digit.height)


def _printed_box(name: str) -> Box | None:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    latex = "{}{{{}}}".format(*name.split()) if " " in name else name
    font = FontProperties(math_fontfamily="dejavusans")
    try:
        points = np.asarray(TextPath((0, 0), f"${latex}$", prop=font).vertices)
    except ValueError:
        return None
    points = points[points.any(1)]  # the origin stands in for each outline's closing point
    return box_of([points * (1, -1)]) if len(points) else None
