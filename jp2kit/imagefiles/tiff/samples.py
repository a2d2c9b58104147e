"""Reads the samples of one TIFF directory as they are stored, without asking what they mean."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, PHOTOMETRIC, SAMPLEFORMAT, TIFF, TiffPage

from jp2kit.codec.core import Rect, check_samples
from jp2kit.errors import FormatError, UnsupportedError, warn
from jp2kit.imagefiles.tiff import libtiff
from jp2kit.imagefiles.tiff.segments import read_segments

# Some writers overstate the size of the last strip, which still decodes. This much is tolerated.
_HARMLESS_EXCESS = 1 << 24
_INTEGERS = {SAMPLEFORMAT.UINT, SAMPLEFORMAT.INT, SAMPLEFORMAT.VOID}
_JPEGS = {6, 7, 33007, 34892}
_END_OF_JPEG = b"\xff\xd9"


class Samples(NamedTuple):
    array: NDArray[Any]  # (height, width, samples a pixel)
    photometric: int  # the directory's, unless the decompressor converted the colours


def read_samples(page: TiffPage) -> Samples:
    check_directory(page)
    return read_window(page, None)


def check_directory(page: TiffPage) -> None:
    _check_format(page)
    _check_size(page)
    _check_end(page)
    if absent := list(page.dataoffsets).count(0):
        warn(
            f"the TIFF is sparse or unfinished: {absent:,} of its strips or tiles are absent, "
            f"and their samples are taken to be {page.nodata}",
            UserWarning,
        )


def read_window(page: TiffPage, window: Rect | None) -> Samples:
    """Read all, or a window. Unless `is_raw`, that is made of whole compressed strips or tiles."""
    if window and is_raw(page):
        return Samples(_read_raw(page, window), page.photometric)
    if page.compression == COMPRESSION.OJPEG and not page.is_ndpi:
        return _read_old_jpeg(page)
    is_converted = page.compression in _JPEGS and libtiff.jpeg_becomes_rgb(page)
    photometric = PHOTOMETRIC.RGB if is_converted else page.photometric
    if page.compression in TIFF.IMAGE_COMPRESSIONS:
        return Samples(_read_coded_pictures(page, window, is_converted), photometric)

    if page.compression not in TIFF.DECOMPRESSORS and not libtiff.can_decompress(page):
        raise _no_decompressor(page)
    if _is_plain(page) and not (window and page.compression == COMPRESSION.NONE):
        # tifffile is the faster, but knows few of the liberties that writers take.
        with suppress(Exception):
            return Samples(_read_with_tifffile(page, window), photometric)
    return Samples(read_segments(page, window), photometric)


def _check_format(page: TiffPage) -> None:
    if page.sampleformat not in _INTEGERS:
        kind = page.dtype.name if page.dtype is not None and page.dtype.kind in "fc" else None
        raise UnsupportedError(
            f"the samples are {kind or 'not integers'}, and JPEG 2000 holds integers: "
            "round them first"
        )
    if not isinstance(page.bitspersample, int):
        raise UnsupportedError(
            "the TIFF's channels differ in depth: save them all at one depth first"
        )
    if not (1 <= page.bitspersample <= 32 or page.bitspersample == 64):
        raise UnsupportedError(f"{page.bitspersample}-bit TIFF samples cannot be read")


def _check_size(page: TiffPage) -> None:
    """Refuse false sizes before they are allocated."""
    size = page.parent.filehandle.size
    if page.is_contiguous and page.nbytes <= size:
        return
    check_samples(max(page.size, math.prod(page.chunks)), page.offset)
    strips_or_tiles = math.prod(page.chunked) if page.is_tiled or page.rowsperstrip else 1
    if len(page.dataoffsets) < strips_or_tiles and page.compression != COMPRESSION.OJPEG:
        raise FormatError(
            f"the TIFF file does not list all of its {strips_or_tiles:,} strips or tiles"
        )
    claimed = max(page.databytecounts)
    if page.compression == COMPRESSION.NONE and all(page.dataoffsets):
        # Subsampling leaves at least a third.
        claimed = page.size * page.bitspersample // (24 if page.is_subsampled else 8)
    elif "StripByteCounts" not in page.tags and "TileByteCounts" not in page.tags:
        return
    if claimed > size + _HARMLESS_EXCESS:
        raise FormatError(f"the TIFF file is cut short: it has {size:,} of {claimed:,} bytes")


def _check_end(page: TiffPage) -> None:
    """The decoders of fax and JPEG make up the rest of a strip that ends early."""
    file, is_jpeg = page.parent.filehandle, page.compression in _JPEGS
    offset, count = max(zip(page.dataoffsets, page.databytecounts, strict=False))
    if offset + count <= file.size or not (is_jpeg or page.compression in libtiff.FAX):
        return
    file.seek(min(offset, file.size))
    if not (is_jpeg and _END_OF_JPEG in file.read()):
        raise FormatError(
            f"the TIFF file is cut short: it has {file.size:,} of {offset + count:,} bytes"
        )


def _is_plain(page: TiffPage) -> bool:
    """Whether tifffile either reads these samples right or raises an exception."""
    if page.bitspersample not in {8, 16, 32, 64} or page.photometric == PHOTOMETRIC.YCBCR:
        return False
    if page.compression in {COMPRESSION.NONE, COMPRESSION.PACKBITS} and page.predictor != 1:
        return False
    if page.compression == COMPRESSION.NONE and sum(page.databytecounts) != page.nbytes:
        return False
    return page.fillorder == 1 and _lists_all_byte_counts(page)


def _lists_all_byte_counts(page: TiffPage) -> bool:
    """tifffile fills a strip that has no byte count with zeros. A sparse one has no offset too."""
    offsets, counts = page.dataoffsets, page.databytecounts
    return list(map(bool, offsets)) == list(map(bool, counts))


def is_raw(page: TiffPage) -> bool:
    """Whether the samples lie in the file as they would in an array."""
    if page.compression != COMPRESSION.NONE or page.is_tiled or not page.is_contiguous:
        return False
    return _is_plain(page) and page.dataoffsets[0] + page.nbytes <= page.parent.filehandle.size


def _read_raw(page: TiffPage, window: Rect) -> NDArray[Any]:
    planes, depth, height, width, samples = page.shaped
    assert page.dtype is not None
    array = np.empty(
        (planes, *window.shape, samples), page.dtype.newbyteorder(page.parent.byteorder)
    )
    descriptor, pixel_bytes = page.parent.filehandle.fileno(), samples * array.itemsize
    for number, plane in enumerate(array):
        corner = (number * depth * height + window.y0) * width + window.x0
        for y, rows in enumerate([plane] if window.shape[1] == width else plane):
            offset, rest = (
                page.dataoffsets[0] + (corner + y * width) * pixel_bytes,
                rows.reshape(-1).view(np.uint8),
            )
            while len(rest):
                if not (count := os.preadv(descriptor, [rest.data], offset)):
                    raise FormatError("the TIFF file shrank while it was read")
                offset, rest = offset + count, rest[count:]
    return _interleaved(array.astype(page.dtype, copy=False))


def _read_with_tifffile(page: TiffPage, window: Rect | None) -> NDArray[Any]:
    if window is None:
        return _interleaved(page.asarray(squeeze=False)[:, 0])
    planes, depth, height, width, samples = page.shaped
    across, down = (
        (page.tilewidth, page.tilelength) if page.is_tiled else (width, page.rowsperstrip or height)
    )
    grid = (planes, -(-depth // page.tiledepth), -(-height // down), -(-width // across))
    numbers = np.arange(math.prod(grid)).reshape(grid)[:, 0]
    wanted = (
        numbers[
            :,
            window.y0 // down : -(-window.y1 // down),
            window.x0 // across : -(-window.x1 // across),
        ]
        .ravel()
        .tolist()
    )
    array = np.empty((planes, *window.shape, samples), page.dtype)
    decode, file = page.decode, page.parent.filehandle

    def place(number: int) -> None:
        data = None
        if count := page.databytecounts[number]:
            data = os.pread(file.fileno(), min(count, file.size), page.dataoffsets[number])
        segment, (plane, _, y, x, _), _ = decode(
            data, number, jpegtables=page.jpegtables, jpegheader=page.jpegheader
        )
        room = array[plane, y - window.y0 :, x - window.x0 :][:down, :across]
        room[...] = page.nodata if segment is None else segment[0, : room.shape[0], : room.shape[1]]

    with ThreadPoolExecutor(max(page.maxworkers, 1)) as pool:
        list(pool.map(place, wanted) if page.maxworkers > 1 else map(place, wanted))
    return _interleaved(array)


def _interleaved(array: NDArray[Any]) -> NDArray[Any]:
    """Take planes, rows, columns and interleaved samples, of which the first or last is one."""
    return array[0] if len(array) == 1 else np.moveaxis(array[..., 0], 0, 2)


def _read_coded_pictures(page: TiffPage, window: Rect | None, is_converted: bool) -> NDArray[Any]:
    """Read a directory whose strips or tiles are each a JPEG or the like."""
    has_codec = page.compression in TIFF.DECOMPRESSORS
    is_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and page.samplesperpixel > 1
    is_doubtful = is_ycbcr and not is_converted
    if libtiff.can_decompress(page):
        try:
            return read_segments(page, window)
        except FormatError:
            # Lossless JPEG, for one, is beyond some builds of libtiff.
            if not has_codec or is_doubtful:
                raise
    if not has_codec:
        raise _no_decompressor(page)
    if is_doubtful:
        raise UnsupportedError(
            f"YCbCr with {_compression_name(page)} compression cannot be read: save it as RGB first"
        )
    if not _lists_all_byte_counts(page):
        raise FormatError("the TIFF file does not give the size of each strip or tile")
    return _read_with_tifffile(page, window)


def _read_old_jpeg(page: TiffPage) -> Samples:
    array = np.atleast_3d(libtiff.read_old_jpeg(page))
    is_gray = array.shape[2] == 1
    return Samples(array, page.photometric if is_gray else PHOTOMETRIC.RGB)


def _compression_name(page: TiffPage) -> str:
    return getattr(page.compression, "name", f"number {page.compression}")


def _no_decompressor(page: TiffPage) -> UnsupportedError:
    remedy = "save the file with another"
    try:
        TIFF.DECOMPRESSORS[page.compression]
    except KeyError as error:
        if "imagecodecs" in str(error):
            remedy = "run `pip install imagecodecs`"
    return UnsupportedError(
        f"this {page.bitspersample}-bit TIFF's compression ({_compression_name(page)}) "
        f"cannot be read: {remedy}"
    )
