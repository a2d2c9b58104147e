"""Checks the samples that are to be encoded, and works out what they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import whole_number
from jp2kit.codec.core import Component, SampleFormat, Windows, narrowest_dtype
from jp2kit.codec.cuts import Pair, check_pair
from jp2kit.codec.jp2 import COLOUR_COUNTS

MOST_BITS = 24
_MOST_COMPONENTS, _MOST_SUBSAMPLING = 16384, 255


@dataclass(frozen=True)
class Raster:
    """The samples of an image that is to be encoded, and what they are.

    If the pixels were `Windows`, so are the arrays.
    """

    arrays: list[NDArray[Any]]  # contiguous; one with all the channels, or one for each
    components: tuple[Component, ...]
    colorspace: str
    has_alpha: bool
    premultiplied: bool = False

    @property
    def size(self) -> tuple[int, int]:
        return self.arrays[0].shape[1], self.arrays[0].shape[0]

    @property
    def bits(self) -> int:
        """What the samples take at their own precisions."""
        width, height = self.size
        return sum(
            bits * -(-width // dx) * -(-height // dy) for bits, _, (dx, dy) in self.components
        )

    @property
    def can_transform_colours(self) -> bool:
        return self.colorspace == "rgb" and len(set(self.components[:3])) == 1


def make_raster(
    pixels: Any,
    precision: int | Sequence[int] | None,
    subsampling: Sequence[Pair] | None,
    colorspace: str | None,
    has_alpha: bool | None,
    premultiplied: bool = False,
) -> Raster:
    has_planes = are_planes(pixels)
    arrays = [_check_array(each) for each in (pixels if has_planes else [pixels])]
    count = len(arrays) if has_planes else (*arrays[0].shape, 1)[2]
    if count > _MOST_COMPONENTS:
        raise ValueError(
            f"{count} channels are over the {_MOST_COMPONENTS} of JPEG 2000: are they last?"
        )
    stated: Sequence[Any] = [precision] * len(arrays)
    if isinstance(precision, Sequence):
        if len(precision) != count:
            raise ValueError(f"precision has {len(precision)} values for {count} channels")
        stated, arrays = (
            precision,
            arrays if has_planes else _split_channels(arrays[0]),
        )
    formats = list(map(_find_format, arrays, stated))
    arrays = [
        _converted(array, narrowest_dtype([each]))
        for array, each in zip(arrays, formats, strict=True)
    ]
    repeats = count // len(arrays)
    steps = _find_subsampling([array.shape[:2] for array in arrays] * repeats, subsampling)
    components = tuple(
        Component(*each, step) for each, step in zip(formats * repeats, steps, strict=True)
    )
    colorspace, has_alpha = _name_channels(components, colorspace, has_alpha)
    if premultiplied and not has_alpha:
        raise ValueError("premultiplied needs an alpha channel, and these pixels have none")
    return Raster(arrays, components, colorspace, has_alpha, bool(premultiplied))


def are_planes(pixels: object) -> bool:
    return (
        isinstance(pixels, list | tuple)
        and bool(pixels)
        and all(isinstance(each, np.ndarray) and each.ndim == 2 for each in pixels)
    )


def _split_channels(array: Any) -> list[Any]:
    if not isinstance(array, Windows):
        return list(np.moveaxis(np.atleast_3d(array), 2, 0))
    if array.ndim == 2:
        return [array]
    return [array.mapped(itemgetter((..., c)), array.dtype, ()) for c in range(array.channels)]


def _converted(array: Any, dtype: np.dtype[Any]) -> Any:
    if isinstance(array, Windows):
        return array.mapped(partial(_converted, dtype=dtype), dtype)
    return np.require(array, dtype, ["C", "A"])


def _check_array(pixels: Any) -> NDArray[Any]:
    array: Any = pixels if isinstance(pixels, Windows) else np.asarray(pixels)
    if array.size == 0:
        raise ValueError(f"pixels must not be empty, but their shape is {array.shape}")
    if array.dtype.kind == "f":
        is_finite = isinstance(array, Windows) or np.isfinite(array).all()
        has_nan = "" if is_finite else "they hold NaN or infinity, and "
        raise TypeError(
            f"the pixels are floats ({array.dtype}); {has_nan}JPEG 2000 holds integers: "
            "scale and round them, as in np.rint(np.nan_to_num(pixels) * 255).astype(np.uint8)"
        )
    if array.dtype.kind not in "biu":
        raise TypeError(f"pixels must be an array of integers, not of {array.dtype}")
    if array.ndim not in (2, 3):
        raise ValueError(
            f"pixels must be (height, width) or (height, width, channels), not {array.shape}"
        )
    return cast("NDArray[Any]", array)


def _find_format(array: NDArray[Any], precision: int | None) -> SampleFormat:
    signed, width = array.dtype.kind == "i", 1 if array.dtype.kind == "b" else 8 * array.itemsize
    if precision is not None:
        precision = whole_number("precision", precision, 1, MOST_BITS)
    if width <= (precision or MOST_BITS):
        return SampleFormat(precision or width, signed)
    low, high = int(array.min()), int(array.max())
    if width == 64:  # NumPy's default type, so its sign says nothing about the data
        signed = low < 0
    needed = max(high, -low - 1).bit_length() + signed
    if needed > (precision or MOST_BITS):
        advice = (
            f"use precision={needed}, or clip them" if needed <= MOST_BITS else "scale them down"
        )
        raise ValueError(
            f"the samples run from {low} to {high}, which is beyond a precision of "
            f"{precision or MOST_BITS} {'signed ' if signed else ''}bits: {advice}"
        )
    # 17 bits are the fewest that decode to 32-bit integers again.
    return SampleFormat(precision or max(needed, 17 if width == 32 else 8), signed)


def _find_subsampling(
    shapes: list[tuple[int, ...]], subsampling: Sequence[Pair] | None
) -> list[tuple[int, int]]:
    height, width = shapes[0]
    if subsampling is None:
        steps = [(_factor(width, shape[1]), _factor(height, shape[0])) for shape in shapes]
    else:
        steps = [check_pair("subsampling", each) for each in subsampling]
    if len(steps) != len(shapes):
        raise ValueError(f"subsampling has {len(steps)} values for {len(shapes)} planes")
    for number, (shape, (dx, dy)) in enumerate(zip(shapes, steps, strict=True)):
        if shape != (-(-height // dy), -(-width // dx)) or max(dx, dy) > _MOST_SUBSAMPLING:
            raise ValueError(
                f"plane {number} has the shape {shape}, which is not the first plane's, "
                f"{shapes[0]}, divided by its subsampling and rounded up"
            )
    return steps


def _factor(whole: int, part: int) -> int:
    usual = [factor for factor in (1, 2, 4) if -(-whole // factor) == part]
    return usual[0] if usual else -(-whole // part)


def _name_channels(
    components: tuple[Component, ...], colorspace: str | None, has_alpha: bool | None
) -> tuple[str, bool]:
    count = len(components)
    if colorspace is None:
        has_chroma = count >= 3 and components[1].subsampling != (1, 1)
        colorspace = (
            "gray" if count < 3 else "unknown" if count > 4 else "sycc" if has_chroma else "rgb"
        )
    if colorspace not in COLOUR_COUNTS:
        raise ValueError(
            f"colorspace must be one of {', '.join(COLOUR_COUNTS)}, not {colorspace!r}"
        )
    colours = COLOUR_COUNTS[colorspace]
    if has_alpha is None:
        has_alpha = colours > 0 and count == colours + 1
    if count < max(colours, 1) + has_alpha:
        with_alpha = " with alpha" if has_alpha else ""
        raise ValueError(
            f"{count} channels are too few for the colorspace {colorspace}{with_alpha}"
        )
    return colorspace, bool(has_alpha)
