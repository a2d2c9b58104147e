"""Conversions of colours that an output cannot label."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.errors import warn
from jp2kit.imagefiles.omissions import note_omission

Floats = NDArray[np.float64]
Chromaticity = tuple[float, float]

BT601_WEIGHTS = (0.299, 0.587, 0.114)
_BAND_SAMPLES = 1 << 20
_WHITES = {  # of the illuminants that T.801 names
    "D50": (0.3457, 0.3585),
    "D65": (0.3127, 0.3290),
    "D75": (0.2990, 0.3149),
    "SA": (0.4476, 0.4074),
    "SC": (0.3101, 0.3162),
    "F2": (0.3721, 0.3751),
    "F7": (0.3129, 0.3292),
    "F11": (0.3805, 0.3769),
}
_XYZ_TO_SRGB = np.array(  # IEC 61966-2-1
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def _converted(
    pixels: NDArray[Any], precision: int, convert: Callable[[Floats], Floats]
) -> NDArray[Any]:
    """Apply `convert`, whose results run from 0 to 1, to a few rows at a time."""
    result = np.empty_like(pixels)
    rows = max(1, _BAND_SAMPLES // max(1, pixels[:1].size))
    for top in range(0, len(pixels), rows):
        band = convert(pixels[top : top + rows].astype(np.float64))
        result[top : top + rows] = np.rint(band.clip(0, 1) * (2**precision - 1))
    return result


def white_of(illuminant: str) -> Chromaticity | None:
    """Take a name such as "D50", or the temperature of a CIE daylight, such as "7500K"."""
    digits = illuminant.removesuffix("K")
    if not digits.isdecimal() or not 4000 <= int(digits) <= 25000:
        return _WHITES.get(illuminant)
    low, high = (-4.607, 2.9678, 0.09911, 0.244063), (-2.0064, 1.9018, 0.24748, 0.23704)
    x = float(np.polyval(low if int(digits) <= 7000 else high, 1000 / int(digits)))
    return x, -3 * x * x + 2.87 * x - 0.275


def matrix_to_srgb(white: Chromaticity) -> Floats:
    """From XYZ over the white's XYZ to linear sRGB, with Bradford's adaptation of the white."""
    x, y = white
    source, target = np.array([x, y, 1 - x - y]) / y, np.linalg.solve(_XYZ_TO_SRGB, np.ones(3))
    gains = np.diag(_BRADFORD @ target / (_BRADFORD @ source))
    matrix: Floats = _XYZ_TO_SRGB @ np.linalg.inv(_BRADFORD) @ gains @ _BRADFORD * source
    return matrix


def lab_to_srgb(
    pixels: NDArray[Any],
    precision: int,
    zeros: Sequence[float],
    steps: Sequence[float],
    white: Chromaticity = _WHITES["D50"],
) -> NDArray[Any]:
    """Convert samples for which L*, a* and b* are `(sample - zero) * step`. L* alone gives gray."""
    count, matrix = pixels.shape[2], matrix_to_srgb(white)

    def convert(samples: Floats) -> Floats:
        lab: Floats = np.zeros((*samples.shape[:2], 3))
        lab[:, :, :count] = (samples - zeros[:count]) * steps[:count]
        roots = (lab[:, :, :1] + 16) / 116 + lab[:, :, [1, 0, 2]] * (1 / 500, 0, -1 / 200)
        xyz = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * 108 / 841)
        linear: Floats = (xyz @ matrix.T).clip(0, 1)[:, :, :count]
        return np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)

    note_omission("its Lab colours are rounded to sRGB")
    warn(
        "the Lab colours are converted to sRGB, which rounds them and clips the most vivid; "
        "keep the original if they matter",
        UserWarning,
    )
    return _converted(pixels, precision, convert)


def ycbcr_to_rgb(
    pixels: NDArray[Any], precision: int, weights: Sequence[float], references: Sequence[float]
) -> NDArray[Any]:
    """Convert by the luma weights, and each channel's black and white (TIFF 6.0, section 21)."""
    black, white = np.reshape(references, (3, 2)).T
    chroma_range = (2 ** (precision - 1) - 1) / (2**precision - 1)
    scale = np.array([1, chroma_range, chroma_range]) / (white - black)

    def convert(samples: Floats) -> Floats:
        luma, cb, cr = np.moveaxis((samples - black) * scale, 2, 0)
        red, blue = luma + cr * (2 - 2 * weights[0]), luma + cb * (2 - 2 * weights[2])
        return np.dstack([red, (luma - weights[0] * red - weights[2] * blue) / weights[1], blue])

    note_omission("its YCbCr colours are rounded to RGB")
    warn("the YCbCr colours are converted to RGB, which rounds them", UserWarning)
    return _converted(pixels, precision, convert)


def divide_by_alpha(pixels: NDArray[Any], precision: int) -> NDArray[Any]:
    """Turn premultiplied colours into straight ones. The alpha is the last channel."""

    def convert(samples: Floats) -> Floats:
        samples[:, :, :-1] /= np.maximum(samples[:, :, -1:], 1)
        samples[:, :, -1] /= 2**precision - 1
        return samples

    return _converted(pixels, precision, convert)
