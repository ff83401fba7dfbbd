"""Letters that spell a function's name, and words that only seem to."""

import re
from collections.abc import Iterator

from semihmer.latex.spellings import BARE_FUNCTIONS
from semihmer.latex.tokens import FUNCTIONS, TEXT
from semihmer.latex.tree import Node, Row

_BARE = re.compile("|".join(BARE_FUNCTIONS))


def with_functions(row: Row) -> Row:
    """In mathematics, s i n is a sine wherever it stands."""
    result = []
    for run, letters in letter_runs(row):
        done = 0
        for match in _BARE.finditer(letters):
            function = Node("\\" + match[0], scripts=run[match.end() - 1].scripts)
            result += [*run[done : match.start()], function]
            done = match.end()
        result += run[done:]
    return result


def as_words(row: Row) -> Row:
    r"""In text, only a whole word is a function. `\text` stays where it must guard the letters."""
    result = []
    for run, letters in letter_runs(row):
        if "\\" + letters in FUNCTIONS:
            result.append(Node("\\" + letters, scripts=run[-1].scripts))
        elif _BARE.search(letters):
            word = [Node(letter) for letter in letters]
            result.append(Node(TEXT, [word], scripts=run[-1].scripts))
        else:
            result += run
    return result


def letter_runs(row: Row) -> Iterator[tuple[Row, str]]:
    """The row in pieces: each run of letters with its text, and each other node with none."""
    run: Row = []
    for node in row:
        is_letter = len(node.token) == 1 and node.token.isascii() and node.token.isalpha()
        if is_letter:
            run.append(node)
        if run and (node.scripts or not is_letter):
            yield run, "".join(letter.token for letter in run)
            run = []
        if not is_letter:
            yield [node], ""
    if run:
        yield run, "".join(letter.token for letter in run)
