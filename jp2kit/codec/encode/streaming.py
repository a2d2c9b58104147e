"""Encodes a picture that is read by windows, and hands the file on in pieces.

Where each block's cut depends on that block alone, a few tiles at a time are coded and written.
Otherwise the picture is coded in strips, and its coded blocks are held until the cuts are known.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec import core
from jp2kit.codec.core import Cut, Rect, Windows, cover, holds_a_tile, simd_number
from jp2kit.codec.cuts import (
    CodedImage,
    ErrorMeter,
    Layering,
    LayerQuality,
    Packing,
    planes_of,
)
from jp2kit.codec.encode.parameters import Parameters
from jp2kit.codec.encode.raster import Raster
from jp2kit.codec.encode.rate_control import Encoder, Passes
from jp2kit.codec.encode.targets import Targets

Sink = Callable[[bytes], object]

# A search for a size or a PSNR renders many cuts, which is faster with all coefficients at hand.
_MOST_SAMPLES_TO_SEARCH_IN_MEMORY = 80_000_000
_STRIP_ROWS, _COPIED_BYTES = 512, 1 << 20


@dataclass(frozen=True)
class Feed:
    """Pixels for `encode` whose file goes to `sink`, so that `encode` returns no bytes."""

    pixels: Any  # as `Windows`, they are never held whole
    sink: Sink
    spool_folder: Path | None = None  # for tiles that wait for their main header


def encode_to_sink(
    feed: Feed,
    raster: Raster,
    parameters: Parameters,
    targets: Targets,
    packing: Packing,
    threads: int,
    reversible: bool | None,
) -> None:
    searches = bool(targets.psnr or targets.caps)
    if isinstance(feed.pixels, Windows):
        if not searches or feed.pixels.size > _MOST_SAMPLES_TO_SEARCH_IN_MEMORY:
            _StreamEncoder(feed, raster, parameters, targets, packing, threads).encode(reversible)
            return
        raster = replace(raster, arrays=list(map(_gathered, _windows_of(raster))))
    feed.sink(Encoder(raster, parameters, targets, packing, threads).encode(reversible))


def _windows_of(raster: Raster) -> list[Windows]:
    return cast("list[Windows]", raster.arrays)


def _gathered(source: Windows) -> NDArray[Any]:
    whole = np.empty(source.shape, source.dtype)
    for box in source.boxes():
        whole[box.within(source.area)] = source.read(box)
    return whole


class _WindowMeter(ErrorMeter):
    """Measures a window at a time, and reads the picture again for each cut."""

    def __init__(self, raster: Raster, boxes: Sequence[Rect], threads: int) -> None:
        self._precisions = [each.precision for each in raster.components]
        super().__init__(raster.arrays, self._precisions, threads)
        self._sources, self._boxes = _windows_of(raster), boxes
        self._pixels = math.prod(raster.size)
        self._sampled: dict[tuple[int, int], list[NDArray[Any]]] = {}  # rows, by their start

    def read(self, box: Rect) -> list[NDArray[Any]]:
        return [each.read(box) for each in self._sources]

    def of_window(self, arrays: Sequence[NDArray[Any]]) -> ErrorMeter:
        return ErrorMeter(arrays, self._precisions, self._threads)

    def read_to_encode(self, box: Rect) -> list[NDArray[Any]]:
        """Also keep the rows that `error_of_nothing` wants, so that they are not read again."""
        arrays, step = self.read(box), self.row_step(self._pixels)
        for y in range(box.y0 + -box.y0 % step, box.y1, step):
            self._sampled[y, box.x0] = [each[y - box.y0].copy() for each in planes_of(arrays)]
        return arrays

    def _sampled_planes(self) -> list[tuple[int, NDArray[Any]]]:
        planes = zip(*self._sampled.values(), strict=True)
        return [(self._pixels, np.concatenate(rows)) for rows in planes]

    def _measure(self, coded: CodedImage, cut: Cut) -> float:
        return sum(
            self.of_window(self.read(box)).error_within(coded, cut, box) for box in self._boxes
        )


class _StreamEncoder(Encoder):
    _meter: _WindowMeter

    def __init__(
        self,
        feed: Feed,
        raster: Raster,
        parameters: Parameters,
        targets: Targets,
        packing: Packing,
        threads: int,
    ) -> None:
        self._feed, (width, height) = feed, raster.size
        tile = min(parameters.tile[0], width), min(parameters.tile[1], height)
        channels = len(raster.components)
        self._boxes = cover(Rect(0, 0, width, height), channels, tile, threads=threads)
        is_local = not (targets.psnr or targets.caps or targets.model)
        is_local &= not (targets.slopes and targets.file_cap)
        self._goes_by_tiles = is_local and tile != raster.size and holds_a_tile(tile, channels)
        super().__init__(raster, parameters, targets, packing, threads)

    def _make_meter(self) -> ErrorMeter:
        return _WindowMeter(self._raster, self._boxes, self._threads)

    def _planes_to_find_mask(self) -> list[NDArray[Any]]:
        """Stand in for every plane with up to three of the values of the last, which is alpha."""
        last = _windows_of(self._raster)[-1]
        values = np.empty(0, last.dtype)
        for box in self._boxes:
            alpha = np.atleast_3d(last.read(box))[:, :, -1]
            low, high = alpha.min(), alpha.max()
            values = np.union1d(values, [low, high, *alpha[(alpha != low) & (alpha != high)][:1]])
            if len(values) > 2:
                break
        return [values] * len(self._raster.components)

    def _planes_to_find_peaks(self) -> list[NDArray[Any]]:
        """Stand in for each plane with its largest sample in every window."""
        peaks = [[each.max() for each in planes_of(self._meter.read(box))] for box in self._boxes]
        return list(np.transpose(peaks))

    def _code_blocks(
        self, selection: core.Selection, visibility: NDArray[np.float32] | None, *, measures: bool
    ) -> tuple[Passes, core.CoefficientCache | None]:
        passes = core.encode(
            selection,
            lambda box: planes_of(self._meter.read_to_encode(Rect(*box))),
            None,
            visibility,
            self._threads,
            simd_number(),
            measures=measures,
            strip_rows=_STRIP_ROWS,
        )
        return passes, None

    def _write(
        self, coded: CodedImage, cuts: Sequence[Cut], quality: LayerQuality
    ) -> tuple[bytes, int]:
        size = coded.size(cuts, self._packing, len(cuts))
        self._check_file_cap(size)
        return coded.write(cuts, self._packing, quality, self._feed.sink), size

    def _encode_with(self, step: float | None) -> bytes:
        if not self._goes_by_tiles:
            return super()._encode_with(step)
        import tempfile  # slow to import

        with tempfile.TemporaryFile(dir=self._feed.spool_folder) as spool:
            header, size = self._spool_tiles(self._blank_index(step), spool.write)
            head, tail = self._packing.around(size)
            self._check_file_cap(len(head) + size + len(tail))
            self._feed.sink(head + header)
            spool.seek(0)
            while piece := spool.read(_COPIED_BYTES):
                self._feed.sink(piece)
            self._feed.sink(core.END_MARKER + tail)
        return b""

    def _spool_tiles(self, index: core.Index, spool: Sink) -> tuple[bytes, int]:
        """Write the tile-parts, and return the main header and the codestream's length."""
        targets, packing, ledger = self._targets, self._packing, core.Ledger()
        length = len(core.END_MARKER)
        packets, kept = np.zeros((2, targets.layers), np.uint64)
        errors = np.zeros(targets.layers)
        for box in self._boxes:
            coded, cuts, own_errors = self._code_tiles(index, box)
            writing = coded.writing(cuts, packing, None)
            _, own_length, own_packets = writing.write(Packing.around, spool, ledger)
            length += own_length
            packets += own_packets
            kept += np.array(list(map(coded.table.total_length, cuts)), np.uint64)
            errors += own_errors
        psnrs = list(map(self._meter.psnr, errors.tolist()))
        slopes = [*targets.slopes, *[0.0] * targets.lossless]
        quality = LayerQuality(slopes, psnrs, self._meter.psnr(self._error_of_nothing()))

        def main_header(size: int) -> bytes:
            record = quality.record(size, packets, kept.tolist())
            return coded.writing(cuts, packing, record).main_header(ledger)

        length += len(main_header(length))  # the record's length does not depend on its values
        return main_header(length), length

    def _code_tiles(
        self, index: core.Index, box: Rect
    ) -> tuple[CodedImage, Sequence[Cut], Sequence[float]]:
        """Return the tiles in a window, with the cut and the error of each layer."""
        arrays, selection = (
            self._meter.read_to_encode(box),
            core.Selection(index, None, 0, 0, area=box),
        )
        cache = core.CoefficientCache(selection) if self._targets.slopes else None
        table = core.encode(
            selection, planes_of(arrays), cache, None, self._threads, simd_number()
        )[0]
        coded = CodedImage(selection, table, cache)
        if box == self._boxes[0]:  # which has the largest tiles
            self._check_parts(coded)
        if cache is None:
            return coded, [coded.everything], [0.0]
        layering = Layering(coded, self._meter.of_window(arrays), self._mask, self._weighing)
        self._add_layers(layering, coded)
        coded.cache = None  # or it would be held while the next tiles are coded
        return coded, layering.cuts, layering.errors
