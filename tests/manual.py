"""The manual's own examples, so that the tests run what users copy."""

import re
from textwrap import dedent

from pipeline.dependencies import ROOT


def example(page, containing):
    text = (ROOT / "docs" / page).read_text()
    blocks = re.findall(r"^ *```\w+\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE)
    (block,) = (own for own in blocks if containing in own)
    return dedent(block)
