"""Borrows the decompressors of Pillow's libtiff, which tifffile has only with imagecodecs.

Pillow opens few kinds of TIFF, and changes the samples of some. So it is never shown the file:
the compressed bytes are wrapped in a new TIFF, of a kind that it returns unchanged.
"""

import io
import struct
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from PIL import Image, TiffImagePlugin
from tifffile import COMPRESSION, PHOTOMETRIC, TIFF, TiffPage

from jp2kit.errors import FormatError
from jp2kit.imagefiles.tiff.tags import integers

_Tags = Mapping[str, Sequence[int] | bytes]

FAX = {2, 3, 4, 32771}
_THUNDERSCAN = 32809
# These give back bytes, whatever the samples are.
_OF_BYTES = {5, 8, 32773, 32946, 34925, 50000}
_HEADER_BYTES = 8
_SHORT, _LONG, _UNDEFINED = 3, 4, 7
# For each number of channels, a kind of TIFF whose JPEG samples libtiff does not convert.
_UNCONVERTED: dict[int, _Tags] = {
    1: {"PhotometricInterpretation": [PHOTOMETRIC.MINISBLACK]},
    2: {"PhotometricInterpretation": [PHOTOMETRIC.MINISBLACK], "ExtraSamples": [2]},
    3: {"PhotometricInterpretation": [PHOTOMETRIC.RGB]},
    4: {"PhotometricInterpretation": [PHOTOMETRIC.SEPARATED]},
}
_OLD_JPEG_TAGS = (
    *(256, 257, 258, 259, 262, 273, 277, 278, 279, 284, 322, 323, 324, 325),
    *(512, 513, 514, 515, 519, 520, 521, 530),
)


def can_decompress(page: TiffPage) -> bool:
    if page.compression == COMPRESSION.JPEG:
        channels = page.shaped[-1]
        return page.bitspersample == 8 and channels in _UNCONVERTED and not page.jpegheader
    return page.compression in {*_OF_BYTES, *FAX, _THUNDERSCAN}


def jpeg_becomes_rgb(page: TiffPage) -> bool:
    """Whether the JPEG streams hold YCbCr, which their decoder converts."""
    # Some writers say RGB of JFIF streams, which are YCbCr by definition.
    is_ycbcr = page.photometric == PHOTOMETRIC.YCBCR or (
        page.photometric == PHOTOMETRIC.RGB and page.is_jfif
    )
    return is_ycbcr and page.shaped[-1] == 3


def decompress(
    page: TiffPage, segments: Sequence[bytes], width: int, row_bytes: int, rows: Sequence[int]
) -> NDArray[np.uint8]:
    """Return the rows of bytes in some strips or tiles. Only the last may have fewer `rows`."""
    tags = {
        "ImageWidth": [row_bytes if page.compression in _OF_BYTES else width],
        "ImageLength": [sum(rows)],
        "BitsPerSample": [8 if page.compression in _OF_BYTES else page.bitspersample],
        "Compression": [page.compression],
        "RowsPerStrip": [rows[0]],
        "StripOffsets": list(accumulate(map(len, segments[:-1]), initial=_HEADER_BYTES)),
        "StripByteCounts": list(map(len, segments)),
        **_UNCONVERTED[1],
    }
    if page.compression == COMPRESSION.JPEG:
        tags |= _jpeg_tags(page)
    elif page.compression == COMPRESSION.CCITT_T4:
        tags["T4Options"] = integers(page, "T4Options")
    image = _load(b"".join(segments), {TIFF.TAGS[name]: each for name, each in tags.items()})
    if page.compression == _THUNDERSCAN:  # Pillow stretches its 4 bits to 8
        nibbles = np.pad(np.asarray(image) >> 4, ((0, 0), (0, width % 2)))
        return np.asarray(nibbles[:, ::2] << 4 | nibbles[:, 1::2], np.uint8)
    return np.frombuffer(image.tobytes(), np.uint8).reshape(sum(rows), row_bytes)


def _jpeg_tags(page: TiffPage) -> _Tags:
    channels = page.shaped[-1]
    tags = {"SamplesPerPixel": [channels], "JPEGTables": page.jpegtables or b""}
    if jpeg_becomes_rgb(page):
        # libtiff reads the subsampling from the streams.
        return {**tags, "PhotometricInterpretation": [PHOTOMETRIC.YCBCR]}
    return {**tags, **_UNCONVERTED[channels]}


def read_old_jpeg(page: TiffPage) -> NDArray[np.uint8]:
    """The JPEG of TIFF 6.0 has tags that point all over the file, so every byte keeps its place."""
    tags = {code: integers(page, code) for code in _OLD_JPEG_TAGS}
    page.parent.filehandle.seek(_HEADER_BYTES)
    return np.array(_load(page.parent.filehandle.read(), tags))


def _load(data: bytes, tags: Mapping[int, Sequence[int] | bytes]) -> Image.Image:
    image = TiffImagePlugin.TiffImageFile(io.BytesIO(_wrap(data, tags)))
    # Our own limit has been checked. Pillow's would count each byte as a pixel, and is applied
    # only to memory that the plug-in allocates.
    image.im = Image.new(image.mode, image.size).im
    try:
        image.load()
    except OSError as error:
        raise FormatError("the TIFF file's compressed data is damaged or cut short") from error
    return image


def _wrap(data: bytes, tags: Mapping[int, Sequence[int] | bytes]) -> bytes:
    """Return a TIFF file of a header, `data`, and one directory."""
    present = sorted((code, values) for code, values in tags.items() if values)
    padding = bytes(len(data) % 2)
    directory = _HEADER_BYTES + len(data) + len(padding)
    entries, overflow = b"", b""
    for code, values in present:
        if isinstance(values, bytes):
            kind, packed = _UNDEFINED, values + bytes(len(values) % 2)
        else:
            kind, letter = (_SHORT, "H") if max(values) < 1 << 16 else (_LONG, "I")
            packed = struct.pack(f"<{len(values)}{letter}", *values)
        if len(packed) > 4:
            offset = directory + 2 + 12 * len(present) + 4 + len(overflow)
            overflow, packed = overflow + packed, struct.pack("<I", offset)
        entries += struct.pack("<HHI4s", code, kind, len(values), packed)
    header, count = struct.pack("<4sI", b"II*\0", directory), struct.pack("<H", len(present))
    return b"".join([header, data, padding, count, entries, bytes(4), overflow])
