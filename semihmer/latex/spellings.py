"""The other ways in which people write what has one canonical token, or none."""


def _each(*lines: str) -> dict[str, str]:
    """A line is a canonical token, then its synonyms."""
    return {other: line.split()[0] for line in lines for other in line.split()[1:]}


SYNONYMS = _each(
    r"< \lt",
    r"> \gt",
    r"[ \lbrack",
    r"] \rbrack",
    r"\{ \lbrace",
    r"\} \rbrace",
    r"| \vert \lvert \rvert \mid",
    r"\parallel \| \Vert \lVert \rVert",
    r"\perp \bot",
    r": \colon ∶",
    r"* \ast",
    r"/ \slash ⁄ ∕",
    r", 、",
    r". 。 \ldotp",
    r"- ‐ ‑ – —",
    r"' ’ ′",
    r"^ \sp",
    r"_ \sb",
    r"\% %",
    r"\# #",
    r"\P ¶",
    r"\leq \le \leqslant",
    r"\geq \ge \geqslant",
    r"\neq \ne",
    r"\rightarrow \to \longrightarrow",
    r"\leftarrow \gets \longleftarrow",
    r"\leftrightarrow \longleftrightarrow",
    r"\Rightarrow \implies \Longrightarrow",
    r"\Leftarrow \impliedby \Longleftarrow",
    r"\Leftrightarrow \iff \Longleftrightarrow",
    r"\mapsto \longmapsto",
    r"\ldots \dots \dotsc \dotso",
    r"\cdots \dotsb \dotsm \dotsi",
    r"\cdot \cdotp · ⋅",
    r"\wedge \land",
    r"\vee \lor",
    r"\neg \lnot",
    r"\dagger \dag",
    r"\backslash \setminus",
    r"\emptyset \varnothing",
    r"\square \Box",
    r"\triangle \bigtriangleup",
    r"\Delta ∆",
    r"\hbar ℏ ħ",
    r"\sqrt √",
    r"\bmod \mod",
    r"\frac \dfrac \tfrac \cfrac",
    r"\binom \dbinom \tbinom",
    r"\overset \stackrel",
    r"\boxed \fbox",
    r"\mathbb \Bbb \mathds \mathbbm",
    r"\mathcal \mathscr",
    r"\mathfrak \frak",
    r"\\ \cr \newline",
)
CIRCLED_RELATIONS = {"<": "⧀", ">": "⧁", "=": "⊜"}  # pupils fill these into a printed circle
# What stands for several tokens.
EXPANSIONS = {
    **{own: rf"\textcircled {{ {plain} }}" for plain, own in CIRCLED_RELATIONS.items()},
    **{f"\\{letter}": rf"\mathbb {letter}" for letter in "NZQRC"},
    **dict.fromkeys(["°", r"\degree"], r"^ \circ"),
}
NEGATIONS = {"=": r"\neq", r"\in": r"\notin"}

LAYOUT = frozenset(
    r"$ ~ \ \! \, \: \; \> \/ \- \( \) \[ \] \quad \qquad \enspace \enskip \thinspace \hfill"
    r" \smallskip \left \right \middle \big \Big \bigg \Bigg \bigl \bigr \bigm \Bigl \Bigr \Bigm"
    r" \biggl \biggr \Biggl \Biggr \limits \nolimits \displaystyle \textstyle \scriptstyle"
    r" \scriptscriptstyle \tiny \scriptsize \footnotesize \small \normalsize \large \Large \LARGE"
    r" \it \bf \sf \tt \sl \mit \boldmath \unboldmath \nonumber \notag \protect \strut"
    r" \mathstrut \vtop \smash \lefteqn \rlap \llap \ensuremath \mathit \mathbf \mathsf \mathtt"
    r" \mathnormal \boldsymbol \bm \pmb \mathop \mathrel \mathbin \mathord \mathopen \mathclose"
    r" \mathpunct \begin".split()
)
# Layout whose first argument goes with it.
LAYOUT_WITH_ARGUMENT = frozenset(
    r"\hspace \vspace \mspace \phantom \hphantom \vphantom \label \color \textcolor \raisebox"
    r" \noalign \cline".split()
)
# Their argument is words, not a product of letters.
WORDS = frozenset(
    r"\text \mbox \hbox \textrm \textit \textbf \textsf \texttt \textup \textnormal \emph \mathrm"
    r" \operatorname".split()
)
# These change the rest of their group, as the command beside each does its argument.
SWITCHES = {r"\cal": r"\mathcal", r"\rm": r"\mathrm"}
# Function names that are recognised even among other letters. More would change CROHME's labels.
BARE_FUNCTIONS = ("arcsin", "arccos", "arctan", "sin", "cos", "tan", "cot", "log", "lim", "exp")

DELIMITERS = {
    "pmatrix": ("(", ")"),
    "bmatrix": ("[", "]"),
    "Bmatrix": (r"\{", r"\}"),
    "vmatrix": ("|", "|"),
    "Vmatrix": (r"\parallel", r"\parallel"),
    "cases": (r"\{", ""),
    "dcases": (r"\{", ""),
    "rcases": ("", r"\}"),
}
WITH_COLUMN_SPECIFICATION = frozenset({"array", "subarray", "tabular", "alignat", "alignedat"})
# In these, & only aligns the lines.
ALIGNMENTS = frozenset(
    "align aligned alignat alignedat eqnarray split gather gathered multline equation math"
    " displaymath".split()
)
