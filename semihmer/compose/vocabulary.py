"""The tokens that composed formulas may have."""

from collections import Counter
from collections.abc import Iterable

from semihmer.compose.bank import Bank
from semihmer.compose.hand import can_write
from semihmer.compose.wording import STRUCTURES
from semihmer.latex.tokens import ARGUMENTS, FONTS, MATRIX, TEXT


def writable_tokens(bank: Bank, known: set[str], listed: Iterable[str], new: int) -> dict[str, int]:
    """The training labels' tokens and the `new` commonest others, as far as the bank has their ink.

    Each has its count in the lists. A font comes with each letter it can write, as in `\\mathbb R`.
    """
    counts = Counter(token for formula in listed for token in formula.split())
    others = [token for token, _ in counts.most_common() if token not in known]
    others.sort(key=lambda token: token != r"\mathbb")  # lists have mostly lost it
    tokens = {token for token in known if _can_lay_out(bank, token)}
    tokens.update([token for token in others if _can_lay_out(bank, token)][:new])
    tokens |= {name for name in +bank.counts if " " in name and name.split()[0] in tokens}
    return {token: counts[token] for token in tokens}


def _can_lay_out(bank: Bank, token: str) -> bool:
    if token in (MATRIX, TEXT):
        return True
    if token in FONTS:
        return any(name.startswith(f"{token} ") for name in +bank.counts)
    if token == r"\binom":
        return can_write(bank, "(") and can_write(bank, ")")
    return (token in STRUCTURES or token not in ARGUMENTS) and can_write(bank, token)
