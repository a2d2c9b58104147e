"""The colour spaces that a `colr` box can name (T.800 I.5.3.3, T.801 M.11.7, T.814 Annex D)."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

# Those that we write.
ENUMERATED_COLOURS = {"gray": 17, "rgb": 16, "sycc": 18, "cmyk": 12}
ICC_COLOURS = {b"GRAY": "gray", b"RGB ": "rgb", b"CMYK": "cmyk"}

_ONE_IS_BLACK = 0
_NAMES = {number: name for name, number in ENUMERATED_COLOURS.items()} | {  # Table M.25
    _ONE_IS_BLACK: "gray",  # bi-level, which decoding inverts
    1: "ycbcr-709",
    3: "sycc",  # YCbCr(2): the same matrix and range
    4: "ycbcr-601",
    9: "photoycc",
    11: "cmy",
    13: "ycck",
    14: "lab",
    15: "gray",  # bi-level(2)
    19: "jab",
    20: "e-srgb",
    21: "romm-rgb",
    22: "ypbpr",  # of 1125 lines
    23: "ypbpr",  # of 1250 lines
    24: "sycc",  # e-sYCC
}
OTHER_RGB = ("e-srgb", "romm-rgb")
# Spaces of three primaries, whose channels are coded and judged as red, green and blue are.
ADDITIVE_COLOURS = ("rgb", *OTHER_RGB, "h273-rgb", "xyz")

ENUMERATED, RESTRICTED_ICC, ANY_ICC, _PARAMETERISED = b"\1", b"\2", b"\3", b"\5"  # the methods
_PROFILED = (RESTRICTED_ICC, ANY_ICC)
_CODE_POINTS = struct.Struct(">3x3HB")
# Code points of H.273.
_BT709, _UNSPECIFIED, _SRGB_CURVE = 1, 2, 13
_VIDEO_CURVES = (1, 6, 14, 15)  # all the same curve, which viewers show as they do sRGB's
_NO_MATRIX, _BT601_MATRICES = 0, (5, 6)
_PROFILE_SPACE = slice(16, 20)
_LAB_FIELDS = struct.Struct(">6I")


class CodePoints(NamedTuple):
    """The colours as ITU-T H.273 numbers them."""

    primaries: int
    transfer: int
    matrix: int
    full_range: bool

    def __str__(self) -> str:
        span = "full" if self.full_range else "video"
        return (
            f"primaries {self.primaries}, transfer {self.transfer}, matrix {self.matrix}, "
            f"{span} range"
        )

    @property
    def is_srgb(self) -> bool:
        """Whether the colours are exactly sRGB, once any matrix is undone."""
        return (self.primaries, self.transfer, self.full_range) == (_BT709, _SRGB_CURVE, True)

    @property
    def shows_as_srgb(self) -> bool:
        """Whether a viewer can take the primaries and the curve for sRGB's."""
        curves = (_SRGB_CURVE, _UNSPECIFIED, *_VIDEO_CURVES)
        return self.primaries in (_BT709, _UNSPECIFIED) and self.transfer in curves

    @property
    def name(self) -> str:
        is_plain = self.full_range and self.shows_as_srgb
        if self.matrix == _NO_MATRIX:
            return "rgb" if is_plain else "h273-rgb"
        return "sycc" if is_plain and self.matrix in _BT601_MATRICES else "h273-ycbcr"


class ColourSpecification(NamedTuple):
    name: str
    icc_profile: bytes | None = None
    parameters: bytes = b""  # the EP field
    one_is_black: bool = False
    h273: CodePoints | None = None


class LabEncoding(NamedTuple):
    """How samples give L*, a* and b*: each is (sample - offset) * step.

    `illuminant` is a name such as "D50", or a colour temperature such as "7500K".
    """

    offsets: tuple[int, ...]
    steps: tuple[float, ...]
    illuminant: str


def colour_count(name: str) -> int:
    return {"unknown": 0, "gray": 1, "cmyk": 4, "ycck": 4}.get(name, 3)


def choose_specification(bodies: Sequence[bytes]) -> ColourSpecification:
    """Take the first of these boxes that is understood, and the first ICC profile."""
    profile = next((body[3:] for body in bodies if body[:1] in _PROFILED and body[3:]), None)
    profiled = ICC_COLOURS.get((profile or b"")[_PROFILE_SPACE])
    for body in bodies:
        if codes := read_code_points(body):
            return ColourSpecification(codes.name, profile, h273=codes)
        if body[:1] != ENUMERATED:
            if name := ICC_COLOURS.get(body[3:][_PROFILE_SPACE]):
                return ColourSpecification(name, profile)
        elif len(body) >= 7 and (name := _NAMES.get(number := int.from_bytes(body[3:7]))):
            if name in OTHER_RGB and profiled == "rgb":  # the profile says which RGB it is
                name = "rgb"
            return ColourSpecification(name, profile, body[7:], number == _ONE_IS_BLACK)
    return ColourSpecification("unknown", profile)


def read_code_points(body: bytes) -> CodePoints | None:
    """Return None unless this `colr` box is of JPH's method 5."""
    if body[:1] != _PARAMETERISED or len(body) < _CODE_POINTS.size:
        return None
    primaries, transfer, matrix, flags = _CODE_POINTS.unpack_from(body)
    return CodePoints(primaries, transfer, matrix, flags >= 0x80)


def read_lab_encoding(parameters: bytes, precisions: Sequence[int]) -> LabEncoding | None:
    """Return None if the parameters are malformed. Without any, the defaults of M.11.7.4.1 hold."""
    _, a_bits, b_bits = precisions
    fields = (100, 0, 170, 1 << a_bits - 1, 200, (3 << b_bits) // 8)
    if len(parameters) >= _LAB_FIELDS.size:
        fields = _LAB_FIELDS.unpack_from(parameters)
    elif any(parameters):
        return None
    ranges, offsets = fields[::2], fields[1::2]
    if not all(ranges):
        return None
    steps = (size / ((1 << bits) - 1) for size, bits in zip(ranges, precisions, strict=True))
    code = parameters[_LAB_FIELDS.size :][:4]
    name = f"{int.from_bytes(code[2:])}K" if code[:2] == b"CT" else code.decode("latin-1")
    return LabEncoding(offsets, tuple(steps), name.strip("\0 ") or "D50")
