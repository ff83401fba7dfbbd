"""Image files and arrays, as one grey channel from 0 to 1."""

import io
import warnings

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from semihmer.errors import InputError

ENDINGS = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp")
MAX_BYTES = 64 * 2**20
MAX_PIXELS = 64_000_000

_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP")
_TOO_LARGE = f"the image has more than {MAX_PIXELS // 10**6} million pixels"

Grey = NDArray[np.float32]


def decode_picture(content: bytes) -> Grey:
    """Raises InputError with the cause; the caller knows the file's name."""
    if len(content) > MAX_BYTES:
        raise InputError(f"larger than {MAX_BYTES // 2**20} MB")
    try:
        with warnings.catch_warnings(action="ignore"):
            opened = Image.open(io.BytesIO(content), formats=_FORMATS)
            if opened.width * opened.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(opened)
            if not image.mode.startswith(("I", "F")):  # deep greys stay as they are
                image = image.convert("LA" if image.has_transparency_data else "L")
            pixels = np.asarray(image)
    except Image.DecompressionBombError as error:
        raise InputError(_TOO_LARGE) from error
    except Image.UnidentifiedImageError as error:
        raise InputError("not a PNG, JPEG, BMP, TIFF or WebP image") from error
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"the image is damaged: {error}") from error
    return to_grey(pixels)


def to_grey(array: NDArray[np.generic]) -> Grey:
    """From (H, W) or (H, W, channels): grey or colour, with or without alpha."""
    is_image = array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)
    if not (is_image and array.size and array.dtype.kind in "buif"):
        raise InputError(f"an array of shape {array.shape} and type {array.dtype} is not an image")
    if array.shape[0] * array.shape[1] > MAX_PIXELS:
        raise InputError(_TOO_LARGE)
    pixels = np.atleast_3d(array).astype(np.float32)
    if not np.isfinite(pixels).all():
        raise InputError("the image has values that are NaN or infinite")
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
    opacity = alpha / alpha.max()
    shown = grey[opacity > 0.5]
    is_sheet = len(shown) > grey.size / 2 or (cv2.erode(opacity, np.ones((41, 41))) > 0.9).any()
    if is_sheet and np.ptp(shown) > 0.2 * shown.max():  # writing on a partly transparent sheet
        return np.asarray(grey * opacity + np.median(shown) * (1 - opacity), np.float32)
    return alpha
