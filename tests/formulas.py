"""Random LaTeX, and whether tokens are well formed."""

from hypothesis import strategies as st

from semihmer.reading.grammar import Prefix

PIECES = r"x 1 + { } ^ _ ' \frac \sqrt \sum \left ( $ \hat \lt".split()
loose_latex = st.lists(st.sampled_from(PIECES), max_size=20).map(" ".join)


def state_after(tokens):
    state = Prefix()
    for token in tokens:
        state = state.after(token)
        if state is None:
            break
    return state
