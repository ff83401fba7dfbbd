"""Filling a report's template. All text is escaped."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from semihmer.reading.mathml import to_mathml


def filled(template: str, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["mathml"] = lambda tokens: Markup(to_mathml(tokens))
    return environment.get_template(template).render(values)
