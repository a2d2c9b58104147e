"""Pixels, with the facts about them that image files carry."""

from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from jp2kit._metadata import Metadata
from jp2kit._util import collecting_warnings
from jp2kit.codec.core import Windows
from jp2kit.codec.encode import MOST_BITS
from jp2kit.codec.headers import Info
from jp2kit.errors import UnsupportedError
from jp2kit.imagefiles.colours import divide_by_alpha
from jp2kit.imagefiles.jpx_colours import to_usual_colours

Pixels = NDArray[np.integer[Any]]

COLOUR_CHANNELS = {"gray": 1, "rgb": 3, "cmyk": 4}


@dataclass(frozen=True, eq=False)
class Picture:
    """An image in memory: `(height, width)` or `(height, width, channels)` integers.

    `colorspace` is "gray", "rgb" or "cmyk"; "other" if the file names any other; or "unknown" if it
    names none, which alone leaves room for a guess. Alpha, if any, is the last channel, and
    `premultiplied` says that the colours are multiplied by it already. `other_metadata` is all but
    the profile and the DPI, and `metadata` is the whole.

    The pixels of a large picture may be `Windows`, from `open_picture` or for TIFF and NPY.
    """

    pixels: Pixels
    precision: int
    icc_profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    colorspace: str = "unknown"
    has_alpha: bool = False
    premultiplied: bool = False
    other_metadata: Metadata = field(default_factory=Metadata)
    omissions: tuple[str, ...] = ()  # clauses that say which samples of its file it lacks

    @classmethod
    def from_decoded(cls, pixels: Pixels, info: Info, *, convert: bool = True) -> Self:
        """Describe what `decode` returned for a file with this `info`, and convert its colours."""
        if isinstance(pixels, Windows):
            return cls._from_decoded_windows(pixels, info, convert=convert)
        shown, colorspace = to_usual_colours(pixels, info, convert=convert)
        profile = info.icc_profile if shown is pixels else None  # it describes the coded samples
        alpha = info.has_alpha, info.has_alpha and info.premultiplied
        return cls(shown, info.precision, profile, info.dpi, colorspace, *alpha)

    @classmethod
    def _from_decoded_windows(cls, windows: Windows, info: Info, *, convert: bool) -> Self:
        """How colours are converted depends only on `info`, so a blank pixel gives the warnings."""
        blank = np.zeros((1, 1, *windows.shape[2:]), windows.dtype)
        picture = cls.from_decoded(blank, info, convert=convert)

        def converted(part: Pixels) -> Pixels:
            with collecting_warnings([]):
                return to_usual_colours(part, info, convert=convert)[0]

        if picture.pixels is not blank:
            windows = windows.mapped(converted, picture.pixels.dtype)
        return picture.with_windows(windows)

    def with_windows(self, windows: Windows) -> Self:
        return replace(self, pixels=cast("Pixels", windows))

    @property
    def metadata(self) -> Metadata:
        return replace(self.other_metadata, icc_profile=self.icc_profile, dpi=self.dpi)

    def with_metadata(self, metadata: Metadata) -> Self:
        """Take all but the ICC profile, since the picture's own allows for converted colours."""
        others = replace(metadata, icc_profile=None, dpi=None)
        return replace(self, dpi=metadata.dpi, other_metadata=others)

    def with_straight_alpha(self) -> Self:
        """Divide premultiplied colours by their alpha."""
        pixels = divide_by_alpha(self.pixels, self.precision)
        return replace(self, pixels=pixels, premultiplied=False)

    @property
    def channels(self) -> int:
        return 1 if self.pixels.ndim == 2 else int(self.pixels.shape[2])

    @property
    def signed(self) -> bool:
        return self.pixels.dtype.kind == "i"

    @property
    def limits(self) -> tuple[int, int]:
        """The lowest and the highest value that the depth allows."""
        low = -(1 << self.precision - 1) if self.signed else 0
        return low, low + (1 << self.precision) - 1

    @property
    def colour_model(self) -> str:
        """How to show the leading channels: `colorspace`, or the usual reading if unknown."""
        colours = self.channels - self.has_alpha
        if COLOUR_CHANNELS.get(self.colorspace, colours + 1) <= colours:
            return self.colorspace
        return "rgb" if colours == 3 else "gray"

    @property
    def extra_bands(self) -> int:
        """The number of channels that are neither colour nor alpha."""
        return self.channels - self.has_alpha - COLOUR_CHANNELS[self.colour_model]

    def encode_options(self) -> dict[str, Any]:
        """Return the options that tell `encode` what the channels are."""
        is_named = self.colorspace != "unknown"
        colorspace = self.colorspace if self.colorspace in COLOUR_CHANNELS else "unknown"
        return {
            # A file of 32-bit integers says only how they are stored. The encoder finds the depth.
            "precision": self.precision if self.precision <= MOST_BITS else None,
            "colorspace": colorspace if is_named else None,
            "has_alpha": self.has_alpha if is_named else self.has_alpha or None,
            "premultiplied": self.premultiplied,
        }

    def describe(self) -> str:
        """Name the samples for a message, as in "signed 14-bit gray samples"."""
        kind = f"{self.channels}-band" if self.extra_bands else self.colour_model
        kind = kind.upper() if kind in {"rgb", "cmyk"} else kind
        sign = "signed " if self.signed else ""
        return f"{sign}{self.precision}-bit {kind} samples{' with alpha' if self.has_alpha else ''}"


def as_pixels(array: NDArray[Any]) -> tuple[Pixels, int]:
    """Return an array in the shape and byte order of `Picture.pixels`, and its depth."""
    if array.ndim not in {2, 3} or array.size == 0:
        raise UnsupportedError(
            f"an array of shape {array.shape} is not an image: "
            "expected (height, width) or (height, width, channels)"
        )
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    if array.dtype.kind == "b":
        return array.astype(np.uint8), 1
    if array.dtype.kind not in "iu":
        raise UnsupportedError(
            f"the samples are {array.dtype.name}, and JPEG 2000 holds integers: round them first"
        )
    dtype = array.dtype.newbyteorder("=") if array.itemsize <= 4 else _narrowest_dtype(array)
    return np.ascontiguousarray(array, dtype), 8 * dtype.itemsize


def _narrowest_dtype(array: NDArray[Any]) -> np.dtype[Any]:
    # 64 bits is what NumPy gives by default, and says nothing about the data.
    low, high = int(array.min()), int(array.max())
    for name in ("u1", "u2", "u4", "i1", "i2", "i4"):
        if np.iinfo(name).min <= low and high <= np.iinfo(name).max:
            return np.dtype(name)
    raise UnsupportedError(f"samples from {low} to {high} need more than 32 bits")
