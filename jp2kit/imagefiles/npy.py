"""NumPy's array files, which hold any samples but no depth, colour space or metadata."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from jp2kit.codec.core import as_windows, is_large
from jp2kit.imagefiles.picture import Picture, Pixels, as_pixels
from jp2kit.imagefiles.rows import write_rows


def read(path: Path) -> Picture:
    return _picture_of(*as_pixels(np.array(_mapped(path))))


@contextmanager
def open_picture(path: Path) -> Iterator[Picture]:
    mapped = _mapped(path)
    # The type that 64-bit samples get depends on all their values.
    if not (is_large(mapped.shape) and mapped.ndim in (2, 3) and mapped.itemsize < 8):
        yield read(path)
        return
    corner, precision = as_pixels(np.array(mapped[:1, :1]))
    windows = as_windows(mapped).mapped(
        lambda part: as_pixels(part)[0], corner.dtype, corner.shape[2:]
    )
    yield _picture_of(corner, precision).with_windows(windows)


def _mapped(path: Path) -> Any:
    # Mapping checks the header's size against the file's before anything is allocated.
    return np.load(path, mmap_mode="r", allow_pickle=False)


def _picture_of(pixels: Pixels, precision: int) -> Picture:
    colorspace = {(): "gray", (3,): "rgb"}.get(pixels.shape[2:], "unknown")
    return Picture(pixels, precision, colorspace=colorspace)


def write(file: BinaryIO, picture: Picture) -> None:
    # NumPy would write through the file's descriptor, and can overlook a full disk.
    pixels = picture.pixels
    header = {"descr": pixels.dtype.str, "fortran_order": False, "shape": pixels.shape}
    np.lib.format.write_array_header_1_0(file, header)
    write_rows(file, file.tell(), pixels)
