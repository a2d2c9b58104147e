"""What a video's frames have in common, in the form that an MJ2 file stores it."""

import math
import re
import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from jp2kit.codec.jp2 import box
from jp2kit.video.mj2.orientation import UPRIGHT, turning_matrix

UNSPECIFIED = 2  # H.273's code for unknown primaries, transfer or matrix
_COLOUR_BOX = re.compile(rb"colrncl(?:(x)|c)(?P<codes>.{6})(?(1)(?P<flags>.))", re.DOTALL)
_APERTURE_BOX = re.compile(rb"clap(.{16})", re.DOTALL)
_ASPECT_BOX = re.compile(rb"pasp(.{4})(.{4})", re.DOTALL)


class ColourCodes(NamedTuple):
    """H.273's codes, from a 'colr' box."""

    primaries: int
    transfer: int
    matrix: int
    full_range: bool | None  # QuickTime's box does not say


def rotation_matrix(degrees: float) -> bytes:
    """The track header's matrix, for a picture that is shown turned anticlockwise."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return turning_matrix([[cos, -sin], [sin, cos]])


@dataclass(frozen=True)
class Track:
    size: tuple[int, int]  # width and height
    fps: Fraction
    header: bytes  # the JP2 header box
    display: bytes = b""  # further boxes of the sample entry, such as 'colr' and 'pasp'
    matrix: bytes = UPRIGHT  # of the track header

    @property
    def colour_codes(self) -> ColourCodes | None:
        if not (match := _COLOUR_BOX.search(self.display)):
            return None
        primaries, transfer, matrix = struct.unpack(">3H", match["codes"])
        full_range = None if match["flags"] is None else match["flags"] >= b"\x80"
        return ColourCodes(primaries, transfer, matrix, full_range)

    @property
    def pixel_aspect(self) -> Fraction:
        match = _ASPECT_BOX.search(self.display)
        across, down = map(int.from_bytes, match.groups()) if match else (1, 1)
        return Fraction(across, down) if across and down else Fraction(1)

    @property
    def is_cropped(self) -> bool:
        """Whether a 'clap' box crops the picture. Many files have one that takes all of it."""
        if not (match := _APERTURE_BOX.search(self.display)):
            return False
        width, width_divisor, height, height_divisor = struct.unpack(">4I", match[1])
        return bool(width < self.size[0] * width_divisor or height < self.size[1] * height_divisor)


def colour_box(primaries: int, transfer: int, matrix: int, *, full_range: bool) -> bytes:
    """A 'colr' box with H.273's codes. JP2's own cannot state limited range or BT.709's matrix."""
    codes = (primaries or UNSPECIFIED, transfer or UNSPECIFIED, matrix)
    return box(b"colr", struct.pack(">4s3HB", b"nclx", *codes, full_range << 7))


def aspect_box(pixel_aspect: Fraction | None) -> bytes:
    if not pixel_aspect or pixel_aspect == 1:
        return b""
    return box(b"pasp", struct.pack(">II", *pixel_aspect.as_integer_ratio()))
