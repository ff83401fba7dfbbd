"""Image files and arrays, as one grey channel from 0 to 1 or as colour."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from semihmer.errors import InputError
from semihmer.pictures.darkness import Colour
from semihmer.pictures.transparency import on_paper, without_alpha

ENDINGS = tuple(".png .jpg .jpeg .jfif .bmp .tif .tiff .webp .gif .heic .heif .avif".split())
MAX_BYTES = 64 * 2**20
MAX_PIXELS = 64_000_000
MAX_PAGES = 100

_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "GIF", "AVIF")
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_TOO_LARGE = f"the image has more than {MAX_PIXELS // 10**6} million pixels"

Grey = NDArray[np.float32]


def decode_picture(content: bytes) -> Grey:
    return grey_of(open_picture(content))


def open_picture(content: bytes) -> Image.Image:
    """Its first page."""
    first = next(frames(content))
    assert not isinstance(first, InputError)
    return first


def frames(content: bytes) -> Iterator[Image.Image | InputError]:
    """Each page, upright. Raises InputError with the cause; the caller knows the file's name."""
    if len(content) > MAX_BYTES:
        raise InputError(f"larger than {MAX_BYTES // 2**20} MB")
    formats = _formats_for(content)
    with _explained():
        opened = Image.open(io.BytesIO(content), formats=formats)
        count = 1 if _is_one_scene(opened) else getattr(opened, "n_frames", 1)
    has_pages = opened.format in ("TIFF", "HEIF")
    if has_pages and count > MAX_PAGES:
        raise InputError(f"it has {count:,} pages, more than {MAX_PAGES}")
    for number in range(count if has_pages else 1):
        with _explained():
            if count > 1:
                opened.seek(number)
            if opened.width * opened.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            upright = opened.copy() if count > 1 else opened
            ImageOps.exif_transpose(upright, in_place=True)
        yield upright
    if count > 1 and not has_pages:
        yield InputError(f"it is animated, and only the first of its {count} frames is read")


def _formats_for(content: bytes) -> tuple[str, ...]:
    if content[8:12] not in _HEIF_BRANDS or b"avif" in content[:40]:
        return _FORMATS
    if not find_spec("pillow_heif"):
        raise InputError("a HEIC photo needs `pip install pillow-heif`")
    from pillow_heif import register_heif_opener

    register_heif_opener()
    return ("HEIF",)


def _is_one_scene(image: Image.Image) -> bool:
    """A phone's photo may hold a preview, a depth map or another eye's view, which are no pages."""
    groups = image.info.get("entity_groups", [])
    return image.format == "MPO" or any(group["type"] == "ster" for group in groups)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise InputError(_TOO_LARGE) from error
    except Image.UnidentifiedImageError as error:
        raise InputError(
            "not a PNG, JPEG, BMP, TIFF, WebP, GIF, HEIC or AVIF image, nor a PDF or ink"
        ) from error
    except (
        OSError,
        SyntaxError,
        ValueError,
        EOFError,
        RuntimeError,
        TypeError,
        IndexError,
        UserWarning,  # where the host program makes errors of warnings
    ) as error:
        raise InputError(f"the image is damaged: {error}") from error


def grey_of(image: Image.Image | NDArray[np.generic]) -> Grey:
    return to_grey(image if isinstance(image, np.ndarray) else _pixels(image, "L"))


def colour_of(image: Image.Image | NDArray[np.generic]) -> Colour:
    if isinstance(image, np.ndarray):
        return to_colour(image)
    return to_colour(_pixels(image, "L" if image.mode in ("1", "L", "LA") else "RGB"))


def _pixels(image: Image.Image, mode: str) -> NDArray[np.generic]:
    if image.width * image.height > MAX_PIXELS:
        raise InputError(_TOO_LARGE)
    if image.mode.startswith(("I", "F")):  # deep greys stay as they are
        return np.asarray(image)
    try:
        return _in_bands(image, mode + "A" * image.has_transparency_data)
    except ValueError as error:
        raise InputError(f"the image's colours cannot be read: {error}") from error


def _in_bands(image: Image.Image, mode: str) -> NDArray[np.uint8]:
    """Converting it whole would hold three more copies of it."""
    pixels = np.empty((image.height, image.width, len(mode)), np.uint8)
    for top in range(0, image.height, 256):
        band = image.crop((0, top, image.width, min(top + 256, image.height))).convert(mode)
        pixels[top : top + 256] = np.atleast_3d(np.asarray(band))
    return pixels


def to_colour(array: NDArray[np.generic]) -> Colour:
    """As `to_grey`, but keeping colour. What is transparent becomes paper that shows the ink."""
    pixels = np.atleast_3d(_checked(array))
    if array.dtype != np.uint8:
        pixels = pixels.astype(np.float32) - min(float(pixels.min()), 0)
        pixels = (pixels * (255 / (pixels.max() or 1))).astype(np.uint8)
    if pixels.shape[2] in (2, 4):
        pixels = on_paper(pixels)
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels, np.uint8)


def _checked(array: NDArray[Any]) -> NDArray[Any]:
    is_image = array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)
    if not (is_image and array.size and array.dtype.kind in "buif"):
        raise InputError(f"an array of shape {array.shape} and type {array.dtype} is not an image")
    if array.shape[0] * array.shape[1] > MAX_PIXELS:
        raise InputError(_TOO_LARGE)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise InputError("the image has values that are NaN or infinite")
    return array


def to_grey(array: NDArray[np.generic]) -> Grey:
    """From (H, W) or (H, W, channels): grey or colour, with or without alpha."""
    pixels = np.atleast_3d(_checked(array))
    if pixels.shape[2] in (1, 3):
        grey = pixels.mean(2, np.float32)
    else:
        grey = without_alpha(pixels[..., :-1].mean(2, np.float32), pixels[..., -1])
    grey -= min(grey.min(), 0)
    full = 255 if array.dtype == np.uint8 else grey.max() or 1
    return np.asarray(grey / full, np.float32)


def resized(grey: Grey, factor: float) -> Grey:
    size = [max(round(length * factor), 1) for length in grey.shape[::-1]]
    method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(grey, size, interpolation=method), np.float32)
