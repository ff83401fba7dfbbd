"""Tokens and their ids."""

from collections.abc import Iterable

from semihmer.latex.tokens import END, INKLESS, START

END_ID = 0
START_ID = 1


class Vocabulary:
    """The end and start marks, then the given tokens in their order."""

    def __init__(self, tokens: Iterable[str]) -> None:
        self.tokens = list(dict.fromkeys([END, START, *tokens]))
        self.inked = [token not in INKLESS for token in self.tokens]
        self._ids = {token: index for index, token in enumerate(self.tokens)}

    def __len__(self) -> int:
        return len(self.tokens)

    def unknown(self, tokens: Iterable[str]) -> list[str]:
        return sorted(set(tokens) - self._ids.keys())

    def encode(self, tokens: Iterable[str]) -> list[int]:
        """The ids of the tokens, closed by the end mark."""
        return [*(self._ids[token] for token in tokens), END_ID]

    def decode(self, ids: Iterable[int]) -> list[str]:
        """The tokens before the first end mark."""
        tokens = []
        for index in ids:
            if index == END_ID:
                break
            tokens.append(self.tokens[index])
        return tokens
