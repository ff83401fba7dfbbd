"""Image files and arrays, as one grey channel from 0 to 1 or as colour."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from pi_heif import register_heif_opener
from PIL import Image, ImageOps

from semihmer.errors import InputError
from semihmer.pictures.darkness import Colour

ENDINGS = tuple(".png .jpg .jpeg .jfif .bmp .tif .tiff .webp .gif .heic .heif .avif".split())
MAX_BYTES = 64 * 2**20
MAX_PIXELS = 64_000_000
MAX_PAGES = 100

_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "GIF", "AVIF", "HEIF")
_TOO_LARGE = f"the image has more than {MAX_PIXELS // 10**6} million pixels"

Grey = NDArray[np.float32]

register_heif_opener()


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
    with _explained():
        opened = Image.open(io.BytesIO(content), formats=_FORMATS)
        # A phone's JPEG may hold a preview or a depth map too, which are no pages.
        count = 1 if opened.format == "MPO" else getattr(opened, "n_frames", 1)
    has_pages = opened.format in ("TIFF", "HEIF")
    if has_pages and count > MAX_PAGES:
        raise InputError(f"it has {count:,} pages, more than {MAX_PAGES}")
    for number in range(count if has_pages else 1):
        with _explained():
            if count > 1:
                opened.seek(number)
            if opened.width * opened.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            upright = ImageOps.exif_transpose(opened)
        yield upright
    if count > 1 and not has_pages:
        yield InputError(f"it is animated, and only the first of its {count} frames is read")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Image.DecompressionBombError as error:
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
        return np.asarray(image.convert(mode + "A" * image.has_transparency_data))
    except ValueError as error:
        raise InputError(f"the image's colours cannot be read: {error}") from error


def to_colour(array: NDArray[np.generic]) -> Colour:
    """As `to_grey`, but keeping colour. What is transparent becomes paper that shows the ink."""
    pixels = np.atleast_3d(_checked(array))
    if array.dtype != np.uint8:
        pixels = pixels.astype(np.float32) - min(float(pixels.min()), 0)
        pixels = pixels * (255 / (pixels.max() or 1))
    if pixels.shape[2] in (2, 4):
        pixels = _on_paper(pixels[..., :-1].astype(np.float32), pixels[..., -1].astype(np.float32))
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels, np.uint8)


def _on_paper(colour: Grey, alpha: Grey) -> Grey:
    if alpha.min() == alpha.max():
        return colour
    opacity, shown = alpha[..., None] / alpha.max(), colour[alpha > alpha.max() / 2]
    if _is_sheet(colour.mean(2), alpha):
        # A broad highlighter is no sheet: then writing lies outside it too.
        broad = cv2.morphologyEx(alpha, cv2.MORPH_OPEN, np.ones((9, 9), np.uint8))
        if broad.sum() > 0.97 * alpha.sum():
            return np.asarray(colour * opacity + np.median(shown, 0) * (1 - opacity), np.float32)
    paper = 0 if (shown.min(1) > 180).mean() > 0.3 else 255
    return np.asarray(colour * opacity + paper * (1 - opacity), np.float32)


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
    pixels = np.atleast_3d(_checked(array)).astype(np.float32)
    if pixels.shape[2] in (1, 3):
        grey = pixels.mean(2)
    else:
        grey = _without_alpha(pixels[..., :-1].mean(2), pixels[..., -1])
    grey -= min(grey.min(), 0)
    full = 255 if array.dtype == np.uint8 else grey.max() or 1
    return np.asarray(grey / full, np.float32)


def resized(grey: Grey, factor: float) -> Grey:
    size = [max(round(length * factor), 1) for length in grey.shape[::-1]]
    method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(grey, size, interpolation=method), np.float32)


def _without_alpha(grey: Grey, alpha: Grey) -> Grey:
    if alpha.min() == alpha.max():
        return grey
    if _is_sheet(grey, alpha):
        opacity = alpha / alpha.max()
        paper = np.median(grey[opacity > 0.5])
        return np.asarray(grey * opacity + paper * (1 - opacity), np.float32)
    return alpha


def _is_sheet(grey: Grey, alpha: Grey) -> bool:
    """True of writing on a partly transparent sheet, and false where the opaque is the ink."""
    opacity = alpha / alpha.max()
    shown = grey[opacity > 0.5]
    is_broad = len(shown) > grey.size / 2 or (cv2.erode(opacity, np.ones((41, 41))) > 0.9).any()
    return bool(is_broad and np.ptp(shown) > 0.2 * shown.max())
