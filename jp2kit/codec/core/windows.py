"""A picture that is too large to hold, and is read a window at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.core.samples import Rect

# A window of this many samples fills the block coder's lanes. A smaller picture is held whole.
WINDOW_SAMPLES = 3 << 22
# Code-blocks that straddle a window's edge are decoded for both sides, so where windows cannot
# follow the tiles they are this much larger, and at least this high.
_UNALIGNED_FACTOR, _UNALIGNED_ROWS = 4, 2048

RowProgress = Callable[[int, int], object]  # takes the rows that are done, and all rows


def is_large(shape: Sequence[int]) -> bool:
    return math.prod(shape) > WINDOW_SAMPLES


def holds_a_tile(tile: tuple[int, int], channels: int) -> bool:
    """Whether windows can be made of whole tiles of this size."""
    return math.prod(tile) * channels <= _UNALIGNED_FACTOR * WINDOW_SAMPLES


def cover(
    area: Rect,
    channels: int,
    tile: tuple[int, int],
    origin: tuple[int, int] = (0, 0),
    threads: int = 1,
) -> list[Rect]:
    """Divide an area into windows in raster order, of whole tiles if those are small enough.

    `origin` is a corner of the tile grid, at or before the area's own.
    """
    (height, width), pixels = area.shape, WINDOW_SAMPLES * max(threads // 4, 1) // channels
    if holds_a_tile(tile, channels):
        across = max(pixels // math.prod(tile), 1)
        in_a_row = -(-(area.x1 - origin[0]) // tile[0]) - (area.x0 - origin[0]) // tile[0]
        size = (across * tile[0], tile[1])
        if across >= in_a_row:
            size = (area.x1 - origin[0], across // in_a_row * tile[1])
    else:
        pixels, origin = _UNALIGNED_FACTOR * pixels, (area.x0, area.y0)
        rows = min(max(pixels // width, _UNALIGNED_ROWS), height)
        size = (max(pixels // rows, 1), rows)
    lefts = range(area.x0 - (area.x0 - origin[0]) % size[0], area.x1, size[0])
    tops = range(area.y0 - (area.y0 - origin[1]) % size[1], area.y1, size[1])
    return [
        Rect(max(x, area.x0), max(y, area.y0), min(x + size[0], area.x1), min(y + size[1], area.y1))
        for y in tops
        for x in lefts
    ]


@dataclass(frozen=True, eq=False)
class Windows:
    """Stands in for a (height, width) or (height, width, channels) array."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Rect], NDArray[Any]]
    suited: Sequence[Rect] = ()  # windows that cover it at the least cost, if that matters

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize

    @property
    def area(self) -> Rect:
        return Rect(0, 0, self.shape[1], self.shape[0])

    @property
    def channels(self) -> int:
        return math.prod(self.shape[2:])

    def boxes(self) -> Sequence[Rect]:
        """Return windows that cover it, in raster order."""
        return self.suited or self.bands()

    def bands(self) -> list[Rect]:
        """Return windows of the full width that cover it."""
        height, width = self.shape[:2]
        rows = max(WINDOW_SAMPLES // (width * self.channels), 1)
        return [Rect(0, y, width, min(y + rows, height)) for y in range(0, height, rows)]

    def mapped(
        self,
        convert: Callable[[NDArray[Any]], NDArray[Any]],
        dtype: np.dtype[Any],
        channels: tuple[int, ...] | None = None,
    ) -> "Windows":
        """Convert each pixel as it is read. `channels` is the new shape's end, if that changes."""
        shape = self.shape if channels is None else (*self.shape[:2], *channels)
        return replace(self, shape=shape, dtype=dtype, read=lambda box: convert(self.read(box)))

    def reporting(self, progress: RowProgress | None) -> "Windows":
        """Tell how far down the picture each read has come."""
        if progress is None:
            return self
        height, width = self.shape[:2]

        def read(box: Rect) -> NDArray[Any]:
            pixels = self.read(box)
            progress(box.y0 + (box.y1 - box.y0) * box.x1 // width, height)
            return pixels

        return replace(self, read=read)

    def min(self) -> int:
        return self._extremes[0]

    def max(self) -> int:
        return self._extremes[1]

    @cached_property
    def _extremes(self) -> tuple[int, int]:
        found = [(int(each.min()), int(each.max())) for each in map(self.read, self.boxes())]
        return min(low for low, _ in found), max(high for _, high in found)


def as_windows(pixels: Any) -> Windows:
    """Wrap anything that has a shape, a dtype and slicing."""
    if isinstance(pixels, Windows):
        return pixels
    shape, dtype = tuple(map(int, pixels.shape)), np.dtype(pixels.dtype)

    def read(box: Rect) -> NDArray[Any]:
        part = np.asarray(pixels[box.y0 : box.y1, box.x0 : box.x1])
        if part.shape != (*box.shape, *shape[2:]) or part.dtype.newbyteorder(
            "="
        ) != dtype.newbyteorder("="):
            raise ValueError(
                f"the pixels claim to be {shape} {dtype}, but a slice of {box.shape[0]} rows and "
                f"{box.shape[1]} columns is {part.shape} {part.dtype}"
            )
        return _detached(part, pixels) if isinstance(pixels, np.memmap) else part

    return Windows(shape, dtype, read)


def is_sliceable(pixels: object) -> bool:
    """Whether `as_windows` can wrap it, as a picture that is not empty."""
    if isinstance(pixels, Windows):
        return True
    if not all(hasattr(pixels, name) for name in ("shape", "dtype", "__getitem__")):
        return False
    anything: Any = pixels
    is_picture = len(anything.shape) in (2, 3) and all(side > 0 for side in anything.shape)
    return is_picture and isinstance(anything.dtype, np.dtype | str | type)


def _detached(part: NDArray[Any], mapped: np.memmap[Any, Any]) -> NDArray[Any]:
    """Copy a part of a mapped file, whose pages would otherwise count as this process's memory."""
    import mmap

    base: Any = mapped
    while isinstance(base, np.ndarray):
        base = base.base
    if not isinstance(base, mmap.mmap) or mapped.mode == "c":  # whose changes are only in memory
        return part
    copy = np.array(part)
    base.madvise(mmap.MADV_DONTNEED)
    return copy
