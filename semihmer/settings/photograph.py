"""Settings for making ink look photographed."""

from typing import Annotated

from pydantic import Field

from semihmer.settings.base import Section

Share = Annotated[float, Field(ge=0, le=1)]


class PhotographSettings(Section):
    """Ink that is made to look photographed. Probabilities are among those samples."""

    share: Share = 0.0
    """Of the samples that are ink; 0 is off."""
    squeeze: float = Field(default=0.3, ge=0, le=0.33)
    """Largest loss of width, since writing on paper is narrower than on a screen."""
    tilt: float = Field(default=20.0, ge=0, le=30)
    """Largest tilt in degrees. Most samples get far less."""
    blur: float = Field(default=0.04, ge=0, le=0.1)
    """Largest blur, in symbol sizes."""
    low_resolution: Share = 0.5
    """Probability of a camera with fewer pixels than the model reads."""
    jpeg: Share = 0.7
    """Probability of JPEG's artefacts."""
    second_pen: Share = 0.08
    """Probability that the writer changes to another colour."""
    chalk: Share = 0.0
    """Probability of chalk or a soft pencil, whose strokes are broad and grainy."""
    glare: Share = 0.0
    """Probability of a patch of glare, under which the ink is faint."""
    squares: Share = 0.0
    """Probability of pencil on squared paper, whose lines are nearly as dark."""
    ruling: Share = 0.25
    """Probability of lined, squared or dotted paper."""
    highlighter: Share = 0.04
    """Probability of a stroke of highlighter."""
    slivers: Share = 0.2
    """Probability that a neighbouring line reaches into the picture."""
    specks: Share = 0.25
    """Probability of stray dots."""
    room: Share = 0.15
    """Probability of a wide margin."""
    frames: Share = 0.5
    """Probability that such a margin holds an underline or a frame."""
    desk: Share = 0.2
    """Probability that it shows the desk."""
