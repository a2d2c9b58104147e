"""Reads a large TIFF by windows, through the functions that read a small one whole."""

from dataclasses import replace

import numpy as np
from tifffile import COMPRESSION, TiffPage

from jp2kit._util import collecting_warnings
from jp2kit.codec.core import NOWHERE, Rect, Windows, is_large
from jp2kit.imagefiles.picture import Picture, Pixels
from jp2kit.imagefiles.tiff.photometrics import interpret
from jp2kit.imagefiles.tiff.samples import Samples, check_directory, is_raw, read_window


def suits_windows(page: TiffPage, *, by_columns: bool) -> bool:
    """With `by_columns`, each window would be tall, and would need every compressed strip."""
    if not is_large([page.imagelength, page.imagewidth, page.samplesperpixel]):
        return False
    # The type that 64-bit samples get depends on all their values.
    if page.compression == COMPRESSION.OJPEG or page.is_ndpi or page.bitspersample == 64:
        return False
    return not by_columns or page.is_tiled or is_raw(page)


def interpret_by_windows(page: TiffPage) -> Picture:
    """Do as `interpret`. The first pixel gives the description and the warnings."""
    check_directory(page)
    stored = _Stored(page)
    picture = interpret(page, stored.read(Rect(0, 0, 1, 1)))

    def interpreted(box: Rect) -> Picture:
        samples = stored.read(box)
        with collecting_warnings([]):
            return interpret(page, samples)

    def read(box: Rect) -> Pixels:
        return interpreted(box).pixels

    shape = (page.imagelength, page.imagewidth, *picture.pixels.shape[2:])
    windows = Windows(shape, picture.pixels.dtype, read)
    if picture.precision < page.bitspersample and "MaxSampleValue" in page.tags:
        # That tag gives the depth only if every sample keeps to it.
        picture = replace(
            picture, precision=max(interpreted(it).precision for it in windows.bands())
        )
    return picture.with_windows(windows)


class _Stored:
    """Keeps the strips or tiles that the last window touched, since the next may need them too."""

    def __init__(self, page: TiffPage) -> None:
        self._page, self._is_raw = page, is_raw(page)
        rows = page.rowsperstrip or page.imagelength
        if page.compression == COMPRESSION.NONE and not page.is_subsampled:
            rows = 1
        self._cell = (page.tilewidth, page.tilelength) if page.is_tiled else (page.imagewidth, rows)
        self._held, self._samples = NOWHERE, Samples(np.empty(0), 0)

    def read(self, box: Rect) -> Samples:
        if self._is_raw:
            return read_window(self._page, box)
        held = self._held
        if not (
            held.x0 <= box.x0 and box.x1 <= held.x1 and held.y0 <= box.y0 and box.y1 <= held.y1
        ):
            self._load(self._widened(box))
        return self._samples._replace(array=self._samples.array[box.within(self._held)])

    def _widened(self, box: Rect) -> Rect:
        (across, down), page = self._cell, self._page
        x1, y1 = (
            min(box.x1 + -box.x1 % across, page.imagewidth),
            min(box.y1 + -box.y1 % down, page.imagelength),
        )
        return Rect(box.x0 - box.x0 % across, box.y0 - box.y0 % down, x1, y1)

    def _load(self, wanted: Rect) -> None:
        held, kept = self._held, None
        if (held.x0, held.x1) == (wanted.x0, wanted.x1) and held.y0 <= wanted.y0 < held.y1:
            kept = self._samples.array[wanted.y0 - held.y0 :].copy()
        self._held, self._samples = NOWHERE, Samples(np.empty(0), 0)  # frees the old before the new
        samples = read_window(self._page, wanted if kept is None else wanted._replace(y0=held.y1))
        if kept is not None:
            samples = samples._replace(array=np.concatenate([kept, samples.array]))
        self._held, self._samples = wanted, samples
