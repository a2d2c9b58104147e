"""Writes the boxes of a JP2 file (T.800 I.5)."""

import math
import struct
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Protocol

from jp2kit._metadata import FIELDS, Metadata
from jp2kit.codec.core import Component
from jp2kit.codec.jp2.appearance import PREMULTIPLIED
from jp2kit.codec.jp2.colour_spaces import ENUMERATED_COLOURS, ICC_COLOURS, colour_count
from jp2kit.codec.jp2.metadata_boxes import boxes_of_field
from jp2kit.codec.jp2.reading import METRES_PER_INCH
from jp2kit.codec.sources import JP2_SIGNATURE

_MIXED_DEPTHS, _WAVELET_CODING, UNSPECIFIED = 255, 7, 65535
_ICC_HEADER_SIZE = 128
JP2_BRAND, JPH_BRAND = b"jp2 ", b"jph "


class ImageHeader(Protocol):
    """What the JP2 header box says of an image."""

    @property
    def size(self) -> tuple[int, int]: ...
    @property
    def components(self) -> tuple[Component, ...]: ...
    @property
    def colorspace(self) -> str: ...
    @property
    def has_alpha(self) -> bool: ...
    @property
    def premultiplied(self) -> bool: ...


def box_header(kind: bytes, length: int) -> bytes:
    if length + 8 < 1 << 32:
        return struct.pack(">I4s", length + 8, kind)
    return struct.pack(">I4sQ", 1, kind, length + 16)


def box(kind: bytes, contents: bytes) -> bytes:
    return box_header(kind, len(contents)) + contents


def around_codestream(head: bytes, tail: bytes = b"") -> Callable[[int], tuple[bytes, bytes]]:
    return lambda length: (head + box_header(b"jp2c", length), tail)


def boxes_before_codestream(
    image: ImageHeader, metadata: Metadata, high_throughput: bool = False
) -> bytes:
    brand = JPH_BRAND if high_throughput else JP2_BRAND
    return (
        JP2_SIGNATURE
        + box(b"ftyp", brand + bytes(4) + brand)
        + header_box(image, metadata.icc_profile, metadata.dpi, has_rights(metadata))
        + pack_metadata(metadata, FIELDS)
    )


def has_rights(metadata: Metadata) -> bool:
    """The image header box must say whether there is an intellectual property box (I.5.3.1)."""
    return any(kind == "jp2i" for kind, _ in metadata.boxes)


def pack_metadata(metadata: Metadata, fields: Iterable[str]) -> bytes:
    """Return the boxes for those of these fields that are not in the header box."""
    return b"".join(box(*each) for field in fields for each in boxes_of_field(metadata, field))


def header_box(
    image: ImageHeader,
    icc_profile: bytes | None = None,
    dpi: tuple[float, float] | None = None,
    rights: bool = False,
) -> bytes:
    depths = bytes(each.signed << 7 | each.precision - 1 for each in image.components)
    mixed = len(set(depths)) > 1
    width, height = image.size
    contents = box(
        b"ihdr",
        struct.pack(
            ">IIH4B",
            height,
            width,
            len(depths),
            _MIXED_DEPTHS if mixed else depths[0],
            _WAVELET_CODING,
            image.colorspace not in ENUMERATED_COLOURS,  # UnkC
            rights,
        ),
    )
    if mixed:
        contents += box(b"bpcc", depths)
    contents += box(b"colr", colour_specification(image.colorspace, icc_profile))
    if image.has_alpha:
        contents += box(b"cdef", _channel_definitions(image))
    if dpi is not None:
        contents += box(b"res ", box(b"resc", resolution(*dpi)))
    return box(b"jp2h", contents)


def enumerated_specification(colorspace: str) -> bytes:
    # No number stands for XYZ. Readers know it by the codestream's profile.
    stand_in = ENUMERATED_COLOURS["rgb" if colorspace == "xyz" else "gray"]
    return struct.pack(">BxxI", 1, ENUMERATED_COLOURS.get(colorspace, stand_in))


def colour_specification(colorspace: str, icc_profile: bytes | None) -> bytes:
    if icc_profile is None:
        return enumerated_specification(colorspace)
    profile = bytes(memoryview(icc_profile))
    if len(profile) < _ICC_HEADER_SIZE or profile[36:40] != b"acsp":
        raise ValueError("icc_profile must be the bytes of an ICC profile")
    described = ICC_COLOURS.get(profile[16:20], "other")
    if colorspace not in (described, "unknown"):
        raise ValueError(f"icc_profile is for {described} colours, but the pixels are {colorspace}")
    return b"\2\0\0" + profile


def _channel_definitions(image: ImageHeader) -> bytes:
    count, colours = len(image.components), max(colour_count(image.colorspace), 1)
    entries = [
        (c, 0, c + 1) if c < colours else (c, UNSPECIFIED, UNSPECIFIED) for c in range(count - 1)
    ]
    entries.append((count - 1, PREMULTIPLIED if image.premultiplied else 1, 0))
    return count.to_bytes(2) + b"".join(struct.pack(">3H", *entry) for entry in entries)


def resolution(across: float, down: float) -> bytes:
    """Return the contents of a resolution box, from dots an inch."""
    (vertical, vertical_power), (horizontal, horizontal_power) = map(_per_metre, (down, across))
    return struct.pack(
        ">4H2b",
        *vertical.as_integer_ratio(),
        *horizontal.as_integer_ratio(),
        vertical_power,
        horizontal_power,
    )


def _per_metre(dpi: float) -> tuple[Fraction, int]:
    value = dpi / METRES_PER_INCH
    power = math.floor(math.log10(value)) + 1
    return Fraction(value / 10.0**power).limit_denominator(65535), power
