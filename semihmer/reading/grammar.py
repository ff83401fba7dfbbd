"""Which tokens may come next if the LaTeX is to compile."""

from typing import NamedTuple

from semihmer.latex.symbol_table import kind_of
from semihmer.latex.tokens import ARGUMENTS, END, NEXT_CELL, NEXT_ROW, START, TAKES_INDEX, TEXT

_MAX_COLUMNS = 10  # amsmath's


class Group(NamedTuple):
    closer: str
    arguments_due: int = 0  # after it
    scripts: str = ""  # that its base has after it
    column: int = 0
    is_text: bool = False


class Prefix(NamedTuple):
    """What the tokens so far still owe."""

    groups: tuple[Group, ...] = ()  # the innermost last
    arguments_due: int = 0
    index_allowed: bool = False
    scripts: str = ""  # the marks that the last base has
    limits_allowed: bool = False
    text_due: bool = False

    def after(self, token: str) -> "Prefix | None":
        """The state after `token`, or None where it cannot stand."""
        inner = self.groups[-1] if self.groups else Group(END)
        if token == "{":
            due, scripts = (self.arguments_due - 1, self.scripts) if self.arguments_due else (0, "")
            return self._opened(Group("}", due, scripts, is_text=self.text_due or inner.is_text))
        if token == "[" and self.index_allowed:
            return self._opened(Group("]", 1))
        if self.arguments_due:
            return None
        if token == inner.closer:
            return Prefix(self.groups[:-1], inner.arguments_due, scripts=inner.scripts)
        if token in ("}", START, END) or token.startswith(r"\end{"):
            return None
        if inner.is_text:
            return self if token.isalnum() else None
        if token in (NEXT_CELL, NEXT_ROW):
            return self._after_break(token, inner)
        if token in ("^", "_"):
            is_new = token not in self.scripts
            return Prefix(self.groups, 1, scripts=self.scripts + token) if is_new else None
        if token == r"\limits":
            return Prefix(self.groups) if self.limits_allowed else None
        if token.startswith(r"\begin{"):
            return self._opened(Group(token.replace("begin", "end", 1)))
        return Prefix(
            self.groups,
            ARGUMENTS.get(token, 0),
            index_allowed=token in TAKES_INDEX,
            limits_allowed=kind_of(token) in ("large", "function") and token != r"\bmod",
            text_due=token == TEXT,
        )

    def _opened(self, group: Group) -> "Prefix":
        return Prefix((*self.groups, group))

    def _after_break(self, token: str, inner: Group) -> "Prefix | None":
        if not inner.closer.startswith(r"\end{"):
            return Prefix() if token == NEXT_ROW and not self.groups else None
        column = inner.column + 1 if token == NEXT_CELL else 0
        moved = Prefix((*self.groups[:-1], inner._replace(column=column)))
        return moved if column < _MAX_COLUMNS else None

    def completion(self) -> list[str]:
        """The fewest tokens that close everything open."""
        tokens = ["{", "}"] * self.arguments_due
        for group in reversed(self.groups):
            tokens += [group.closer, *["{", "}"] * group.arguments_due]
        return tokens
