"""Decodes a picture that is too large to hold, a window at a time."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.core import (
    MainHeader,
    Rect,
    Selection,
    Windows,
    cover,
    holds_a_tile,
    index_memory,
    limits,
)
from jp2kit.codec.cuts import may_be_dim, warn_if_dim
from jp2kit.codec.decode.decoding import decode_into, decode_picture
from jp2kit.codec.decode.job import Job
from jp2kit.codec.decode.outputs import ComponentOutput, PictureOutput
from jp2kit.codec.decode.report import Report, report_damage
from jp2kit.codec.decode.request import Request
from jp2kit.codec.headers import Codestream

_MOST_INDEX_BYTES = 1 << 23  # that are kept of tiles which are finished with


class WindowDecoder:
    """One request, answered in windows. Their coordinates are those of the whole answer."""

    def __init__(self, codestream: Codestream, request: Request) -> None:
        self._codestream, self._request = codestream, request
        appearance = codestream.appearance
        self._asked = request.area_within(appearance.area)
        self._area = self._asked.reduce(request.reduce)
        self._shape = appearance.shape_of(self._area)
        self._samples = self._area.samples * len(appearance.channels)
        # The tile grid, at the scale of the answer.
        scale = [each << request.reduce for each in appearance.spacing]
        header = codestream.header
        self._tile = _divided(header.tile_size, scale)
        self._origin = _divided(header.tile_origin, scale)
        self._follows_tiles = header.tiles > 1 and holds_a_tile(self._tile, len(header.components))
        self._used: list[NDArray[np.int64]] = []  # each block's place in the file, and its bytes
        self._header_bytes = 0
        self._reports: list[Report] = []
        self._peaks: list[list[int]] = []  # of each window's planes, if the picture may be dim
        self._warned: set[bool] = set()  # whether data was lost, for each warning of damage
        self.seconds = 0.0

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    @property
    def is_complete(self) -> bool:
        """Whether the windows so far lacked nothing."""
        return all(each.complete for each in self._reports)

    def windows(self) -> Windows:
        codestream, area = self._codestream, self._area
        limits.check_streamed(self._samples, codestream.size, codestream.container.start)
        origin = min(self._origin[0], area.x0), min(self._origin[1], area.y0)
        channels = len(codestream.appearance.channels)
        boxes = cover(area, channels, self._tile, origin, self._request.threads)
        boxes = [each.moved(-area.x0, -area.y0) for each in boxes]
        return Windows(self._shape, codestream.appearance.dtype, self._read, boxes)

    def component_areas(self) -> list[Rect]:
        """Return windows of the canvas that cover it, for `read_components`."""
        codestream, header = self._codestream, self._codestream.header
        samples = sum(each.samples for each in header.component_areas())
        limits.check_streamed(samples, codestream.size, codestream.container.start)
        channels, threads = len(header.components), self._request.threads
        areas = cover(header.area, channels, header.tile_size, header.tile_origin, threads)
        return [_with_every_component(each, header) for each in areas]

    def read_components(self, area: Rect | None) -> tuple[list[NDArray[Any]], Job]:
        codestream = self._fresh()
        output = ComponentOutput(codestream, self._request, area)
        job = decode_into(output, codestream, replace(self._request, warns_of_damage=False))
        self._check_damage(job, is_window=area is not None)
        return output.components, job

    def _fresh(self) -> Codestream:
        """An index keeps every tile that it has read, so a full one is replaced."""
        codestream = self._codestream
        if self._follows_tiles and index_memory(codestream.index) > _MOST_INDEX_BYTES:
            self._codestream = Codestream(codestream.file, codestream.lost)
        return self._codestream

    def _check_damage(self, job: Job, *, is_window: bool = True) -> None:
        """Warn once of faults that lose data, and once of those that do not."""
        codestream, is_lost = self._codestream, not job.complete
        if job.damage and is_lost not in self._warned:
            self._warned.add(is_lost)
            note = "any damage in later windows is not listed" if is_lost and is_window else None
            report_damage([*job.damage, note], strict=False)
        if not job.selection.complete or codestream.container.damage:
            limits.check_damaged(self._samples, codestream.size, codestream.container.start)

    def _read(self, box: Rect) -> NDArray[Any]:
        start, codestream, reduce = time.perf_counter(), self._fresh(), self._request.reduce
        x0, y0, x1, y1 = (each << reduce for each in box.moved(self._area.x0, self._area.y0))
        whole = codestream.appearance.area
        region = Rect(x0, y0, min(x1, self._asked.x1), min(y1, self._asked.y1))
        region = region.moved(-whole.x0, -whole.y0)
        request = replace(self._request, region=region, warns_of_damage=False)
        pixels, job = decode_picture(codestream, request, None)
        self._check_damage(job)
        self._note(job)
        self.seconds += time.perf_counter() - start
        return pixels

    def _note(self, job: Job) -> None:
        selection = job.selection
        places = selection.contributions()["offset"][selection.blocks()["first_contribution"]]
        self._used.append(np.stack([places, job.picture.outcomes["bytes"]]).astype(np.int64))
        self._header_bytes += selection.header_bytes - self._main_header_bytes() * bool(
            self._reports
        )
        self._reports.append(job.report())
        model = self._request.model if self._request.region is None else None
        is_modelled = self._reports[-1].visually_lossless is not None
        if model and is_modelled and may_be_dim(self._codestream.appearance, model):
            self._peaks.append(job.peaks())

    def warn_if_dim(self) -> None:
        """Call this when every window has been read, since no single one can tell."""
        if self._request.model and self._peaks:
            planes = list(np.transpose(self._peaks))
            warn_if_dim(self._codestream.appearance, self._request.model, planes)

    def _main_header_bytes(self) -> int:
        """With the end marker."""
        return self._codestream.index.segments()[1] - self._codestream.container.start + 2

    def report(self) -> Report:
        """Sum up the windows that were read, counting once the blocks that several needed."""
        codestream, request, header_bytes = self._codestream, self._request, self._header_bytes
        if not self._follows_tiles:  # and so the windows shared packet headers too
            output = PictureOutput(codestream, request, None)
            reduce = output.wavelet_halvings()
            windows = output.windows(reduce)
            header_bytes = Selection(codestream.index, windows, reduce, request.layers).header_bytes
        places, lengths = np.concatenate(self._used, axis=1)
        places, lengths = places[lengths > 0], lengths[lengths > 0]
        used = int(lengths[np.unique(places, return_index=True)[1]].sum())
        reached = [each.visually_lossless for each in self._reports]
        return Report(
            bytes_decoded=min(header_bytes + used, codestream.size),
            bytes_total=codestream.size,
            complete=self.is_complete,
            visually_lossless=None if None in reached else all(reached),
        )


def _with_every_component(area: Rect, header: MainHeader) -> Rect:
    """Widen a sliver that falls between a component's samples, because OpenJPEG refuses it."""
    steps = [each.subsampling for each in header.components]
    if all(area.subsample(*each).samples for each in steps):
        return area
    (across, down), whole = map(max, zip(*steps, strict=True)), header.area
    return Rect(
        max(area.x0 - across, whole.x0),
        max(area.y0 - down, whole.y0),
        min(area.x1 + across, whole.x1),
        min(area.y1 + down, whole.y1),
    )


def _divided(pair: tuple[int, int], scale: list[int]) -> tuple[int, int]:
    return -(-pair[0] // scale[0]), -(-pair[1] // scale[1])
