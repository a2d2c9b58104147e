"""PNG at every depth. Pillow alone cuts 16-bit colour to 8 bits and stretches 2 and 4-bit gray."""

import io
import os
import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from jp2kit._metadata import Metadata
from jp2kit.errors import FormatError, warn
from jp2kit.imagefiles import losses, pillow
from jp2kit.imagefiles.picture import Picture, Pixels
from jp2kit.imagefiles.png_metadata import metadata_chunks, split_metadata

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_CHUNK_HEAD = struct.Struct(">I4s")
_LONGEST_WANTED = 32  # of the chunks that are read here, cHRM has the most bytes
_GRAY, _RGB, _GRAY_ALPHA, _RGBA = 0, 2, 4, 6
_COLOUR_TYPES = {1: _GRAY, 2: _GRAY_ALPHA, 3: _RGB, 4: _RGBA}
_FILTER_UP = 2
_METRES_PER_INCH = 0.0254
_STRIP_BYTES = 1 << 20


def read(path: Path) -> Picture:
    data, held = split_metadata(path.read_bytes())
    with pillow.open_with(data, held) as image:
        chunks = _chunks_before_pixels(data)
        if next(iter(chunks), None) != b"IHDR":
            raise FormatError("the PNG file does not start with its header chunk")
        depth, colour_type = chunks[b"IHDR"][8:10]
        picture = _at_true_depth(data, pillow.as_stored(image), depth, colour_type)
        if b"tRNS" in chunks and colour_type in {_GRAY, _RGB}:
            picture = _with_alpha(picture, chunks[b"tRNS"])
        _check_colorimetry(chunks, picture)
        pillow.warn_of_later_frames(image)
        return pillow.upright(picture, image)


def read_metadata(path: Path) -> Metadata:
    with pillow.open_with(*split_metadata(path.read_bytes())) as image:
        return pillow.metadata_of(image)


def _chunks_before_pixels(data: bytes) -> dict[bytes, bytes]:
    """Return the start of each chunk, by its type."""
    chunks: dict[bytes, bytes] = {}
    with io.BytesIO(data) as file:
        file.seek(len(SIGNATURE))
        while True:
            length, kind = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
            if kind == b"IDAT":
                return chunks
            chunks[kind] = file.read(min(length, _LONGEST_WANTED))
            file.seek(length - len(chunks[kind]) + 4, os.SEEK_CUR)


def _at_true_depth(data: bytes, picture: Picture, depth: int, colour_type: int) -> Picture:
    pixels: Pixels
    if depth == 16 and colour_type == _GRAY_ALPHA:
        pixels = _unpack_as(data, "RGBA").view(">u2").astype(np.uint16)
        return replace(picture, pixels=pixels, precision=16, colorspace="gray")
    if depth == 16 and colour_type != _GRAY:
        # Pillow keeps each sample's high byte. Told the other byte order, it keeps the low one.
        low_bytes = _unpack_as(data, "RGB;16L" if colour_type == _RGB else "RGBA;16L")
        pixels = picture.pixels.astype(np.uint16) * 256 + low_bytes
        return replace(picture, pixels=pixels, precision=16)
    if depth in {2, 4} and colour_type == _GRAY:
        return replace(picture, pixels=picture.pixels // (255 // (2**depth - 1)), precision=depth)
    return picture


def _unpack_as(data: bytes, raw_mode: str) -> Pixels:
    with pillow.open_image(data) as image:
        image.tile = [tile._replace(args=raw_mode) for tile in image.tile]
        return np.array(image)


def _with_alpha(picture: Picture, transparent_colour: bytes) -> Picture:
    colours, opaque = np.atleast_3d(picture.pixels), 2**picture.precision - 1
    key = np.frombuffer(transparent_colour, ">u2", picture.channels) & opaque
    shown = (colours != key).any(axis=2)
    pixels = np.dstack([colours, (shown * opaque).astype(colours.dtype)])
    return replace(picture, pixels=pixels, has_alpha=True)


def _check_colorimetry(chunks: dict[bytes, bytes], picture: Picture) -> None:
    """Of cICP, iCCP, sRGB, and gAMA with cHRM, the first that a file has decides its colours."""
    if len(chunks.get(b"cICP", b"")) == 4:
        primaries, transfer, _, is_full_range = chunks[b"cICP"]
        losses.check_code_points(primaries, transfer, has_profile=bool(picture.icc_profile))
        if not is_full_range:
            warn(
                "the samples have video's narrow range (cICP), which is not recorded, so black "
                "will look gray; stretch them to the full range first",
                UserWarning,
            )
    elif not picture.icc_profile and b"sRGB" not in chunks:
        gamma = int.from_bytes(chunks.get(b"gAMA", b"")) / 100_000
        if gamma and abs(gamma * 2.2 - 1) > 0.02:
            losses.warn_of_colorimetry(f"the gamma of {1 / gamma:.3g} (gAMA)")
        if picture.colorspace == "rgb" and len(chunks.get(b"cHRM", b"")) == 32:
            points = [each / 100_000 for each in struct.unpack(">8I", chunks[b"cHRM"])]
            if not losses.are_srgb(points):
                losses.warn_of_colorimetry("the choice of white and primaries (cHRM)")


def holds(picture: Picture) -> bool:
    plain_colour = picture.colour_model != "cmyk" and not picture.extra_bands
    return plain_colour and not picture.signed and picture.precision <= 16


def stored_depth(picture: Picture) -> int:
    if picture.channels == 1 and picture.precision in {1, 2, 4}:
        return picture.precision
    return 8 if picture.precision <= 8 else 16


def write(file: BinaryIO, picture: Picture) -> None:
    height, width = picture.pixels.shape[:2]
    depth = stored_depth(picture)
    file.write(SIGNATURE)
    header = struct.pack(">IIBB3x", width, height, depth, _COLOUR_TYPES[picture.channels])
    _write_chunk(file, b"IHDR", header)
    if picture.icc_profile:
        _write_chunk(file, b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc_profile))
    if picture.dpi:
        per_metre = [round(dpi / _METRES_PER_INCH) for dpi in picture.dpi]
        if all(0 < count < 2**31 for count in per_metre):
            _write_chunk(file, b"pHYs", struct.pack(">IIB", *per_metre, 1))
    for kind, contents in metadata_chunks(picture.other_metadata):
        _write_chunk(file, kind, contents)
    _write_rows(file, _pack_rows(picture.pixels, depth))
    _write_chunk(file, b"IEND", b"")


def _pack_rows(pixels: Pixels, depth: int) -> NDArray[np.uint8]:
    if depth >= 8:
        stored = np.ascontiguousarray(pixels, f">u{depth // 8}")
        return stored.reshape(len(pixels), -1).view(np.uint8)
    bits = pixels[:, :, np.newaxis] >> np.arange(depth, dtype=np.uint8)[::-1] & 1
    return np.packbits(bits.reshape(len(pixels), -1), axis=1)


def _write_rows(file: BinaryIO, rows: NDArray[np.uint8]) -> None:
    compressor = zlib.compressobj(level=3)  # higher levels take far longer than the decode did
    above = np.zeros_like(rows[:1])
    strip_height = max(1, _STRIP_BYTES // rows.shape[1])
    for top in range(0, len(rows), strip_height):
        strip = rows[top : top + strip_height]
        filtered = np.insert(np.diff(strip, axis=0, prepend=above), 0, _FILTER_UP, axis=1)
        if compressed := compressor.compress(filtered.tobytes()):
            _write_chunk(file, b"IDAT", compressed)
        above = strip[-1:]
    _write_chunk(file, b"IDAT", compressor.flush())


def _write_chunk(file: BinaryIO, kind: bytes, data: bytes) -> None:
    checksum = zlib.crc32(data, zlib.crc32(kind))
    file.write(struct.pack(">I4s", len(data), kind) + data + struct.pack(">I", checksum))
