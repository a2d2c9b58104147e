"""Unpacks strips and tiles of any depth, fill order and subsampling, and forgives sloppy sizes."""

import math
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, PHOTOMETRIC, SAMPLEFORMAT, TIFF, TiffPage

from jp2kit.codec.core import Rect
from jp2kit.errors import FormatError, UnsupportedError
from jp2kit.imagefiles.tiff import libtiff
from jp2kit.imagefiles.tiff.tags import integer, integers

Bytes = NDArray[np.uint8]

_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_DEFLATE = {COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE}
_BATCH_BYTES = 1 << 24
_BAND_BYTES = 1 << 18


class _Plane(NamedTuple):
    """The shape of each strip or tile in one plane of samples.

    A unit is a pixel, or with subsampled YCbCr the block of pixels that share their chroma.
    """

    channels: slice
    width: int
    height: int
    unit: tuple[int, int]  # its pixels across and down
    unit_samples: int
    bits: int

    @property
    def units_across(self) -> int:
        return -(-self.width // self.unit[0])

    @property
    def row_bytes(self) -> int:
        return -(-self.units_across * self.unit_samples * self.bits // 8)


class _Segment(NamedTuple):
    top: int
    left: int
    rows: int  # of units
    offset: int
    length: int


def read_segments(page: TiffPage, window: Rect | None = None) -> NDArray[Any]:
    """Return the (height, width, samples) of the first slice, with chroma at full size.

    A `window` is made of whole strips or tiles, but may have any rows of uncompressed strips.
    """
    window = window or Rect(0, 0, page.imagewidth, page.imagelength)
    size = next(size for size in (1, 2, 4, 8) if page.bitspersample <= 8 * size)
    dtype = np.dtype(f"{'i' if page.sampleformat == SAMPLEFORMAT.INT else 'u'}{size}")
    # A sparse file leaves out the tiles that hold no data.
    result = np.full((*window.shape, page.samplesperpixel), page.nodata, dtype)
    planes, ranges = _planes(page), _ranges(page)
    for number, plane in enumerate(planes):
        for batch in _batches(plane, _segments(page, plane, ranges, number, window)):
            for segment, rows in zip(batch, _decompress(page, plane, batch), strict=True):
                units = _unpack(page, plane, rows, dtype)
                top, above = max(segment.top - window.y0, 0), max(window.y0 - segment.top, 0)
                place = result[top:, segment.left - window.x0 :, plane.channels]
                pixels = _pixels_of(plane, units)[above : plane.height, : plane.width]
                pixels = pixels[: place.shape[0], : place.shape[1]]
                place[: pixels.shape[0], : pixels.shape[1]] = pixels
    return result


def _planes(page: TiffPage) -> list[_Plane]:
    count, bits = page.samplesperpixel, page.bitspersample
    width = page.tilewidth if page.is_tiled else page.imagewidth
    height = page.tilelength if page.is_tiled else page.rowsperstrip or page.imagelength
    across, down = _subsampling(page)
    if page.planarconfig == 2:
        units = [(across, down) if c in {1, 2} else (1, 1) for c in range(count)]
        planes = [_Plane(slice(c, c + 1), width, height, units[c], 1, bits) for c in range(count)]
    else:
        planes = [
            _Plane(slice(None), width, height, (across, down), across * down + count - 1, bits)
        ]
    counts = integers(page, "StripByteCounts")
    is_raw = page.compression == COMPRESSION.NONE
    if is_raw and len(counts) > len(planes) * page.imagedepth and not integer(page, "RowsPerStrip"):
        height = counts[0] // planes[0].row_bytes * planes[0].unit[1] or height
    return [plane._replace(height=height) for plane in planes]


def _subsampling(page: TiffPage) -> tuple[int, int]:
    if page.photometric != PHOTOMETRIC.YCBCR or page.samplesperpixel < 3:
        return 1, 1
    if page.compression == COMPRESSION.JPEG and page.planarconfig != 2:
        return 1, 1  # the JPEG decoder undoes it
    steps = integers(page, "YCbCrSubSampling") or [2, 2]
    if len(steps) != 2 or not {*steps} <= {1, 2, 4}:
        raise FormatError(f"the TIFF's YCbCr subsampling is {steps}, and may only be 1, 2 or 4")
    if steps != [1, 1] and (page.samplesperpixel > 3 or _has_predictor(page)):
        raise UnsupportedError(
            "subsampled YCbCr with extra samples or a predictor cannot be read: "
            "save it as RGB first"
        )
    return steps[0], steps[1]


def _ranges(page: TiffPage) -> list[tuple[int, int]]:
    """Return each offset and length. A length that is in doubt runs to whatever comes next."""
    offsets = integers(page, "TileOffsets") or integers(page, "StripOffsets")
    counts = integers(page, "TileByteCounts") or integers(page, "StripByteCounts")
    size = page.parent.filehandle.size
    starts = sorted({*offsets, page.offset, *(tag.valueoffset for tag in page.tags), size})
    ranges = []
    for offset, count in zip(offsets, counts + [0] * len(offsets), strict=False):
        if offset >= size:
            raise FormatError(f"the TIFF file is cut short: it ends before byte {offset:,}")
        room = starts[bisect_right(starts, offset)] - offset
        is_in_doubt = page.compression == COMPRESSION.NONE or not count
        ranges.append((offset, min(max(count, room) if is_in_doubt else count, size - offset)))
    return ranges


def _segments(
    page: TiffPage, plane: _Plane, ranges: list[tuple[int, int]], number: int, window: Rect
) -> Iterator[_Segment]:
    tops, lefts = range(0, page.imagelength, plane.height), range(0, page.imagewidth, plane.width)
    first = number * len(tops) * len(lefts) * math.ceil(page.imagedepth / page.tiledepth)
    if first + len(tops) * len(lefts) > len(ranges):
        raise FormatError("the TIFF file does not list all of its strips or tiles")
    for index, (top, left) in enumerate(product(tops, lefts), first):
        if not (window.y0 - plane.height < top < window.y1 and window.x0 <= left < window.x1):
            continue
        height = min(plane.height, page.imagelength - top)
        if page.is_tiled and page.compression != COMPRESSION.NONE:
            height = plane.height
        rows, (offset, length) = -(-height // plane.unit[1]), ranges[index]
        if page.compression == COMPRESSION.NONE:
            length = min(length, rows * plane.row_bytes)
        if offset and page.compression == COMPRESSION.NONE and plane.unit[1] == 1:
            above, rows = max(window.y0 - top, 0), min(rows, window.y1 - top)
            start, end = above * plane.row_bytes, min(length, rows * plane.row_bytes)
            yield _Segment(top + above, left, rows - above, offset + start, max(end - start, 0))
        elif offset:
            yield _Segment(top, left, rows, offset, length)


def _batches(plane: _Plane, segments: Iterator[_Segment]) -> Iterator[list[_Segment]]:
    """Group the segments, since each call of libtiff has a cost."""
    listed = list(segments)
    largest = max([plane.row_bytes * plane.height, *(each.length for each in listed)])
    count = max(1, _BATCH_BYTES // largest)
    return (listed[start : start + count] for start in range(0, len(listed), count))


def _decompress(page: TiffPage, plane: _Plane, batch: list[_Segment]) -> list[Bytes]:
    """Return the rows of bytes in each segment."""
    stored = [_read(page, segment) for segment in batch]
    rows = [segment.rows for segment in batch]
    if page.compression not in _DEFLATE and libtiff.can_decompress(page):
        joined = libtiff.decompress(page, stored, plane.units_across, plane.row_bytes, rows)
        return np.split(joined, np.cumsum(rows[:-1], dtype=int))
    return [
        _expand(page, data, count * plane.row_bytes).reshape(count, -1)
        for data, count in zip(stored, rows, strict=True)
    ]


def _read(page: TiffPage, segment: _Segment) -> bytes:
    page.parent.filehandle.seek(segment.offset)
    data = page.parent.filehandle.read(segment.length)
    is_reversed = page.fillorder == 2 and page.compression != COMPRESSION.JPEG
    return data.translate(_REVERSED_BITS) if is_reversed else data


def _expand(page: TiffPage, data: bytes, size: int) -> Bytes:
    if page.compression in _DEFLATE:
        # This forgives a missing checksum, and bytes after it.
        data = zlib.decompressobj().decompress(data, size + 1)
    elif page.compression != COMPRESSION.NONE:
        data = bytes(TIFF.DECOMPRESSORS[page.compression](data))
    if len(data) < size:
        raise FormatError(
            f"the TIFF file is cut short: a strip or tile has {len(data):,} of {size:,} bytes"
        )
    return np.frombuffer(data, np.uint8, size)


def _unpack(page: TiffPage, plane: _Plane, rows: Bytes, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return the samples of each unit."""
    count, bits = plane.units_across * plane.unit_samples, plane.bits
    spare = 8 * dtype.itemsize - bits
    unsigned = np.dtype(f"u{dtype.itemsize}")
    if not spare:
        samples = rows.view(unsigned.newbyteorder(page.parent.byteorder)).astype(unsigned)
    elif bits == 1:
        samples = np.unpackbits(rows, axis=1, count=count)
    else:
        if bits == 24 and page.parent.byteorder == "<":
            rows = rows.reshape(len(rows), count, 3)[:, :, ::-1].reshape(rows.shape)
        bands = np.array_split(rows, min(len(rows), 1 + rows.size // _BAND_BYTES))
        samples = np.vstack([_unpack_bits(band, count, bits).astype(unsigned) for band in bands])
    units = samples.reshape(len(rows), -1, plane.unit_samples)
    if _has_predictor(page):
        units = units.cumsum(axis=1, dtype=unsigned)
    # The shifts wrap the predictor's sums, and extend the sign.
    return (units << spare).view(dtype) >> spare if spare else units.view(dtype)


def _unpack_bits(rows: Bytes, count: int, bits: int) -> NDArray[np.uint64]:
    """Samples that are not whole bytes follow each other with their highest bits first."""
    starts, span = np.arange(count) * bits, (bits + 14) // 8
    words: NDArray[Any] = np.zeros((len(rows), count), np.uint64)
    for step in range(span):
        words = words << 8 | rows.take(starts // 8 + step, axis=1, mode="clip")
    words >>= (8 * span - bits - starts % 8).astype(np.uint64)
    words &= 2**bits - 1
    return words


def _has_predictor(page: TiffPage) -> bool:
    if page.predictor == 1 or page.compression in {*libtiff.FAX, COMPRESSION.JPEG}:
        return False
    # libtiff ignores the tag with these compressions. Only tifffile means it.
    is_tifffiles = page.is_shaped or page.software == "tifffile.py"
    if page.compression in {COMPRESSION.NONE, COMPRESSION.PACKBITS} and not is_tifffiles:
        return False
    if page.predictor != 2:
        raise UnsupportedError(f"TIFF predictor {int(page.predictor)} cannot be read with integers")
    return True


def _pixels_of(plane: _Plane, units: NDArray[Any]) -> NDArray[Any]:
    """Repeat each chroma sample over its unit, as libtiff does."""
    across, down = plane.unit
    if across * down == 1:
        return units
    chroma = units[:, :, -2:].repeat(down, axis=0).repeat(across, axis=1)
    if plane.unit_samples == 1:
        return chroma
    luma = units[:, :, :-2].reshape(*units.shape[:2], down, across).swapaxes(1, 2)
    return np.dstack([luma.reshape(chroma.shape[:2]), chroma])
