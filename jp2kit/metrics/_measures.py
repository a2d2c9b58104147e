"""Measures the four artefacts in one frame, of any number of candidates."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import Luma
from jp2kit.metrics import _kernels

_CIF_AREA = 352 * 288
_VARIANCE_UNIT = 256  # the kernel's variances are whole multiples of 1 / 256


class FrameInClip(NamedTuple):
    """A frame, with the one before it unless it is the first."""

    frame: Luma
    previous: Luma | None

    def motion(self) -> NDArray[np.int32]:
        """The blocks' vectors. A first frame has none."""
        if self.previous is None:
            return np.empty((0, 0, 2), np.int32)
        rows = len(self.frame) // _kernels.MOTION_BLOCK
        return _kernels.block_motion(self.previous, self.frame, 0, rows)


class FramePart(NamedTuple):
    """What one frame adds to a metric, which is the sum of the amounts over that of the weights."""

    amount: float
    weight: float
    shares: (
        NDArray[Any] | None
    )  # for maps: the amount, divided among cells of `side` x `side` pixels
    side: int = 1


class Reference:
    """A frame of the reference. Each method yields a part for each candidate's frame."""

    def __init__(self, moment: FrameInClip, *, with_maps: bool) -> None:
        self._own, self._with_maps = moment, with_maps

    @cached_property
    def _edges(self) -> NDArray[np.uint8]:
        return _kernels.find_edges(self._own.frame)

    def flatness(self, tests: Sequence[FrameInClip]) -> Iterator[FramePart]:
        for lost, weight in self._lost_variances(tests):
            shares = lost if self._with_maps else None
            yield FramePart(int(lost.sum(dtype=np.int64)), weight, shares, _kernels.FLAT_BLOCK)

    def lost_texture(self, tests: Sequence[FrameInClip]) -> Iterator[FramePart]:
        """Flatness, where a block that gains variance makes up for no other's loss."""
        for lost, weight in self._lost_variances(tests):
            yield FramePart(int(np.maximum(lost, 0).sum(dtype=np.int64)), weight, None)

    def _lost_variances(self, tests: Sequence[FrameInClip]) -> Iterator[tuple[NDArray[Any], int]]:
        clear = _kernels.blocks_without_edges(self._edges)
        variances = _kernels.block_variances(self._own.frame)
        weight = _VARIANCE_UNIT * int(np.count_nonzero(clear))
        for test in tests:
            yield (variances - _kernels.block_variances(test.frame)) * clear, weight

    def blockiness(self, tests: Sequence[FrameInClip]) -> Iterator[FramePart]:
        frame = self._own.frame
        for test in tests:
            shares = np.zeros(frame.shape, np.float32) if self._with_maps else None
            total = _kernels.blockiness(frame, test.frame, shares)
            yield FramePart(total, frame.size / _CIF_AREA, shares)

    def blurriness(self, tests: Sequence[FrameInClip]) -> Iterator[FramePart]:
        frame, previous = self._own
        places = _kernels.still_edges(frame, frame if previous is None else previous, self._edges)
        widths = _kernels.edge_widths(frame, places)
        weight = int(widths.sum(dtype=np.int64))
        for test in tests:
            growth = _kernels.edge_widths(test.frame, places) - widths
            shares = None
            if self._with_maps:
                shares = np.zeros(frame.shape, growth.dtype)
                shares.put(places >> 1, growth)  # the lowest bit is the edge's direction
            yield FramePart(int(growth.sum(dtype=np.int64)), weight, shares)

    def jerkiness(self, tests: Sequence[FrameInClip]) -> Iterator[FramePart]:
        vectors = self._own.motion()
        for test in tests:
            lengths = np.sqrt(np.square(test.motion() - vectors).sum(axis=2))
            shares = lengths if self._with_maps else None
            yield FramePart(float(lengths.sum()), lengths.size, shares, _kernels.MOTION_BLOCK)


Measure = Callable[[Reference, Sequence[FrameInClip]], Iterator[FramePart]]
MEASURES: tuple[Measure, ...] = (
    Reference.flatness,
    Reference.blockiness,
    Reference.blurriness,
    Reference.jerkiness,
)
