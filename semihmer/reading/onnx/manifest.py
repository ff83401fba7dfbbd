"""What an exported model says of itself, in its manifest.json."""

from pydantic import BaseModel

from semihmer.reading.settings import ReadingSettings
from semihmer.settings.render import RenderSettings

VERSION = 1
NAME = "manifest.json"

# For the fields of a decoder's memory and state that have one, the axis along the image's cells.
CELL_AXES = {"keys": 1, "values": 1, "padding": 2, "attention": 2, "coverage": 2}


class Manifest(BaseModel):
    version: int = VERSION
    identity: str  # of the model that was exported
    tokens: list[str]
    language_tokens: list[str]  # empty without a language model
    render: RenderSettings
    reading: ReadingSettings
    stride: int
    first_centre: float
    graphs: dict[str, str]  # the name of each NAME.onnx, and the file of its weights
