"""A formula in type, by matplotlib's mathtext."""

from random import Random

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

from semihmer.latex.typesetting import to_latex
from semihmer.pictures.darkness import Colour

_FONTS = ("cm", "cm", "stix", "dejavuserif", "dejavusans", "stixsans")
_PARSER = MathTextParser("agg")


def printed(tokens: list[str], rng: Random) -> Colour | None:
    """Dark on white, or None for what mathtext lacks, such as matrices."""
    latex = to_latex(tokens)
    if rng.random() < 0.6 and "^" not in latex:
        latex = latex.replace(r"\frac", r"\dfrac")
    font = FontProperties(size=rng.uniform(20, 48), math_fontfamily=rng.choice(_FONTS))
    try:
        image = np.asarray(_PARSER.parse(f"${latex}$", 72, font).image, np.uint8)
    except ValueError:
        return None
    return 255 - np.pad(image, 24)
