"""Layouts that are common in schoolwork and rare in lists of formulas."""

from collections.abc import Callable
from functools import partial
from random import Random

from semihmer.compose.unread import SPACE, legible
from semihmer.latex.normalise import normalise
from semihmer.latex.parser import parse
from semihmer.latex.symbol_table import kind_of
from semihmer.latex.tokens import MATRIX
from semihmer.latex.tree import Node, Row, tokens_of

Draw = Callable[[], Row]  # of a listed formula

_VARIABLES = "xxxxxyytnakz"
_ORDERS = ("<", ">", r"\leq", r"\geq")
_LINKS = ("and", "or", "if", "for", "so", "when", "where", "then")
_LOOSE_ENDS = frozenset({"relation", "operator", "punctuation"})
_SHORT = 16  # tokens of a formula that shares its line


def exercise(draw: Draw, rng: Random) -> Row:
    """Empty if it came to nothing."""
    makers: list[Callable[[Random], Row]] = [_intervals, _piecewise, _column_sum, _long_division]
    makers += [partial(_linked, draw), partial(_side_by_side, draw)]
    row = rng.choice(makers)(rng)
    tokens = [token for token, _ in legible(row)]
    return row if normalise(" ".join(tokens)) == tokens else []  # letters may have met as a name


def _number(rng: Random, most_digits: int = 2) -> int:
    return rng.randrange(10 ** rng.randint(1, most_digits))


def _term(variable: str, rng: Random) -> str:
    factor, power = rng.choice(["", "", "-", _number(rng)]), rng.choice(["", "", "^2", "^3"])
    rest = rng.choice(["", f"{rng.choice('+-')}{_number(rng)}"])
    fraction = rf"\frac{{{_number(rng, 1)}}}{{{variable}{rest}}}"
    return rng.choices(
        [f"{factor}{variable}{power}{rest}", f"{_number(rng)}", fraction], [6, 2, 1]
    )[0]


def _intervals(rng: Random) -> Row:
    comma = rng.choice(",,;")

    def end(infinity: str) -> str:
        number, sign = _number(rng, rng.randint(1, 2)), rng.choice(["", "", "-"])
        fraction = rf"\frac{{{number}}}{{{rng.randint(2, 9)}}}"
        ends = [f"{sign}{number}", rng.choice("abcnt"), f"{sign}{fraction}", r"\pi", infinity]
        return rng.choices(ends, [12, 2, 2, 1, 2])[0]

    def interval() -> str:
        low, high = end(r"-\infty"), end(rng.choice([r"\infty", r"+\infty"]))
        opening, closing = "(" if "infty" in low else "([", ")" if "infty" in high else ")]"
        return f"{rng.choice(opening)}{low} {comma}{high}{rng.choice(closing)}"

    lead = rng.choice(["", "", rf"{rng.choice(_VARIABLES)}\in ", f"{rng.choice('ADIS')}="])
    return parse(lead + r"\cup ".join(interval() for _ in range(rng.choice([1, 1, 1, 2]))))


def _piecewise(rng: Random) -> Row:
    variable, comma = rng.choice(_VARIABLES), rng.choice(["", "", ","])
    word = rng.choice(["", "", "", "if", "if", "for"])
    lines = []
    for _ in range(rng.choice([2, 2, 3])):
        relation = rng.choice([*_ORDERS * 2, "=", r"\neq"])
        condition = f"{variable}{relation} {_number(rng, 1)}"
        if rng.random() < 0.15:
            condition = f"{_number(rng, 1)}{rng.choice(_ORDERS[::2])} {variable}<{_number(rng)}"
        lead = [*parse(word), Node(SPACE)] if word else []
        lines.append([parse(_term(variable, rng) + comma), [*lead, *parse(condition)]])
    if rng.random() < 0.15:
        lines[-1][1] = parse(rng.choice(["otherwise", "else"]))
    name = rng.choice([f"{own}({variable})=" for own in "fffghpuF"] + ["y=", ""])
    return [*parse(name + r"\{"), Node(MATRIX, cells=lines)]


def _column_sum(rng: Random) -> Row:
    low, high = sorted(rng.randrange(10, 10 ** rng.randint(2, 4)) for _ in range(2))
    sign, result = rng.choice([("+", high + low), ("-", high - low), (r"\times", high * low)])
    result += rng.choice([0, 0, rng.randint(1, 99)])  # pupils err, and a reader must not mend that
    lines = [f"{high}", rf"\underline{{{sign} {low}}}", *[f"{result}"] * (rng.random() < 0.75)]
    return [Node(MATRIX, cells=[[parse(line)] for line in lines])]


def _long_division(rng: Random) -> Row:
    return parse(rf"{_number(rng) + 2}\overline{{){_number(rng, 4) + 10}}}")


def _statement(draw: Draw, rng: Random) -> Row:
    if rng.random() < 0.4:
        variable = rng.choice(_VARIABLES)
        left = rng.choice([variable, variable, _term(variable, rng)])
        return parse(f"{left}{rng.choice(['='] * 8 + [*_ORDERS])} {_number(rng)}")
    for _ in range(30):
        row = draw()
        kinds = [kind_of(node.token) for node in row]
        is_whole = "relation" in kinds[1:-1] and _LOOSE_ENDS.isdisjoint([kinds[0], kinds[-1]])
        if is_whole and len(tokens_of(row)) <= _SHORT:
            return row
    return []


def _linked(draw: Draw, rng: Random) -> Row:
    first, second = _statement(draw, rng), _statement(draw, rng)
    word = [Node(SPACE), *parse(rng.choice(_LINKS)), Node(SPACE)]
    return [*first, *word, *second] if first and second else []


def _side_by_side(draw: Draw, rng: Random) -> Row:
    """Two cells of one line, since the literature's tokens have no space."""
    first, second = _statement(draw, rng), _statement(draw, rng)
    spaces = [Node(SPACE) for _ in range(rng.randint(1, 3))]
    return [Node(MATRIX, cells=[[[*first, *spaces], second]])] if first and second else []
