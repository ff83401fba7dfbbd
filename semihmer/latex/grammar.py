"""Which tokens may come next if the LaTeX is to stay well formed."""

from typing import NamedTuple

from semihmer.latex.tokens import ARGUMENTS, END, START


class Prefix(NamedTuple):
    """What the tokens so far still owe."""

    # Innermost last: each open group's closer, and the arguments due after it.
    groups: tuple[tuple[str, int], ...] = ()
    arguments_due: int = 0
    index_allowed: bool = False

    def after(self, token: str) -> "Prefix | None":
        """The state after `token`, or None where it cannot stand."""
        if token == "{":
            return Prefix((*self.groups, ("}", max(self.arguments_due - 1, 0))))
        if token == "[" and self.index_allowed:
            return Prefix((*self.groups, ("]", 1)))
        if self.arguments_due or token == START:
            return None
        if self.groups and token == self.groups[-1][0]:
            return Prefix(self.groups[:-1], self.groups[-1][1])
        if token == "}" or (token == END and self.groups):
            return None
        arguments = 1 if token in ("^", "_") else ARGUMENTS.get(token, 0)
        return Prefix(self.groups, arguments, token == r"\sqrt")

    def completion(self) -> list[str]:
        """The fewest tokens that close everything open."""
        tokens = ["{", "}"] * self.arguments_due
        for closer, arguments in reversed(self.groups):
            tokens += [closer, *["{", "}"] * arguments]
        return tokens
