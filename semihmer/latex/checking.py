"""What is amiss in a label that the parser takes all the same."""

from semihmer.latex.lexer import split
from semihmer.latex.parser import parse
from semihmer.latex.symbol_table import is_symbol
from semihmer.latex.tokens import ARGUMENTS, FUNCTIONS, MATRIX, NEXT_ROW
from semihmer.latex.tree import all_nodes

_STRUCTURE = frozenset({*ARGUMENTS, *FUNCTIONS, MATRIX, NEXT_ROW, r"\bmod", r"\not"})


def flaws(latex: str) -> list[str]:
    written, nodes = split(latex), [*all_nodes(parse(latex))]
    commands = dict.fromkeys(node.token for node in nodes if node.token.startswith("\\"))
    found = [f"{own} is unknown" for own in commands if not (own in _STRUCTURE or is_symbol(own))]
    if not _balanced(written, "{", "}"):
        found.append("its braces do not match")
    if not _balanced(written, r"\begin{", r"\end{"):
        found.append(r"its \begin and \end do not match")
    lacking = [own.token for own in nodes if own.token in ARGUMENTS and not all(own.arguments)]
    lacking += [
        a for a, b in zip(written, [*written[1:], "}"], strict=False) if a in "^_" and b in "^_}"
    ]
    return found + [f"{own} lacks an argument" for own in dict.fromkeys(lacking)]


def _balanced(tokens: list[str], opening: str, closing: str) -> bool:
    depth = 0
    for token in tokens:
        if (depth := depth + token.startswith(opening) - token.startswith(closing)) < 0:
            return False
    return not depth
