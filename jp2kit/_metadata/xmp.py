"""Changes the few properties of XMP that describe the pixels, and leaves every other byte."""

import re
from fractions import Fraction

# A property is an attribute or an element. These have the prefixes that all writers use.
_PROPERTY = rb"""((?:%b)(?:\s{0,9}=\s{0,9}["']|>))(\d{1,10})(?:/(\d{1,10}))?(?=["'<])"""
_ORIENTATION = re.compile(_PROPERTY % b"tiff:Orientation")
_WIDTH = re.compile(_PROPERTY % b"tiff:ImageWidth|exif:PixelXDimension")
_HEIGHT = re.compile(_PROPERTY % b"tiff:ImageLength|exif:PixelYDimension")
_RESOLUTIONS = [re.compile(_PROPERTY % name) for name in (b"tiff:XResolution", b"tiff:YResolution")]
_UNIT = re.compile(_PROPERTY % b"tiff:ResolutionUnit")


def with_orientation_reset(packet: bytes) -> bytes:
    return _ORIENTATION.sub(rb"\g<1>1", packet)


def with_size(packet: bytes, width: int, height: int, scale: int = 1) -> bytes:
    """Give XMP the picture's size, and a resolution for pixels that are `scale` times as wide."""
    for pattern in _RESOLUTIONS if scale != 1 else ():
        packet = pattern.sub(
            lambda it: b"%b%b/%d" % (it[1], it[2], int(it[3] or 1) * scale), packet
        )
    return _HEIGHT.sub(rb"\g<1>%d" % height, _WIDTH.sub(rb"\g<1>%d" % width, packet))


def xmp_with_dpi(packet: bytes, across: float, down: float) -> bytes:
    for pattern, dpi in zip(_RESOLUTIONS, (across, down), strict=True):
        ratio = Fraction(dpi).limit_denominator(1 << 12).as_integer_ratio()
        packet = pattern.sub(rb"\g<1>%d/%d" % ratio, packet)
    return _UNIT.sub(rb"\g<1>2", packet)  # inches
