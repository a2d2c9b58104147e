"""Writes samples as plain rows, which is how TIFF and NPY hold them."""

from typing import Any, BinaryIO

import numpy as np

from jp2kit.codec.core import as_windows


def write_rows(file: BinaryIO, start: int, pixels: Any, *, as_bits: bool = False) -> None:
    """Write an array or `Windows` from byte `start` on. Rows of bits are padded to whole bytes."""
    windows = as_windows(pixels)
    width, pixel_bits = windows.shape[1], 1 if as_bits else 8 * windows.itemsize * windows.channels
    row_bytes, boxes = -(-width * pixel_bits // 8), windows.boxes()
    if any(box.x0 * pixel_bits % 8 for box in boxes):
        boxes = [box._replace(x1=width) for box in boxes if box.x0 == 0]
    for box in boxes:
        part = np.packbits(windows.read(box), axis=1) if as_bits else windows.read(box)
        part = np.ascontiguousarray(part)
        for y, rows in enumerate([part] if box.shape[1] == width else part, box.y0):
            file.seek(start + y * row_bytes + box.x0 * pixel_bits // 8)
            file.write(rows.data)
