"""Measures the difference between two videos' luma, in one pass."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import Luma, Progress, in_eight_bits, in_order, options_are_flags, psnr_from_mse
from jp2kit.comparison._measuring import (
    black_within,
    find_artefacts,
    place_of_largest,
    scales_differ,
)
from jp2kit.comparison._pairing import Pair, paired
from jp2kit.comparison._result import Comparison
from jp2kit.errors import UnsupportedError, warn
from jp2kit.metrics import SSIM_WINDOW_SIDE, choose_peak, ssim
from jp2kit.video.mj2 import Timing
from jp2kit.video.sources import LumaFrame

_MOST_FRAMES_AT_ONCE = 8


class _Measured(NamedTuple):
    """What one pair of frames adds."""

    lumas: list[Luma]  # both frames in 8 bits, for the artefacts
    errors: NDArray[np.uint32]
    squared_error: float
    ssim: float | None
    peak: float
    expected: int | None  # the number of frames in the video


class _Totals:
    def __init__(self) -> None:
        self.frames, self.max_error = 0, 0
        self.squared_error, self.peak = 0.0, 0.0
        self.ssim: float | None = None  # summed over the frames
        self.errors = np.zeros((), np.uint32)
        self.max_error_at: tuple[int, int] | None = None
        self.max_error_frame: int | None = None

    def add(self, frame: _Measured) -> None:
        self.squared_error += frame.squared_error
        self.peak = frame.peak
        if frame.ssim is not None:
            self.ssim = (self.ssim or 0) + frame.ssim
        if (largest := int(frame.errors.max())) > self.max_error:
            self.max_error, self.max_error_frame = largest, self.frames
            self.max_error_at = place_of_largest(frame.errors)
        self.errors = np.maximum(self.errors, frame.errors)
        self.frames += 1

    def psnr(self) -> float:
        return psnr_from_mse(self.squared_error / self.frames / self.errors.size, self.peak)


def compare_videos(
    reference: Generator[LumaFrame, None, None],
    test: Generator[LumaFrame, None, None],
    timings: tuple[Timing | None, Timing | None],
    names: tuple[str, str],
    progress: Progress | None,
    *,
    peak: float | None,
    threads: int,
    with_maps: bool,
    may_be_stills: bool,
) -> Comparison:
    totals = _Totals()
    workers = min(threads, _MOST_FRAMES_AT_ONCE)

    def lumas(pairs: Iterable[Pair]) -> Iterator[list[Luma]]:
        for frame in in_order(partial(_measure, peak=peak), pairs, workers):
            totals.add(frame)
            if progress:
                progress(totals.frames, frame.expected)
            yield frame.lumas

    with closing(reference), closing(test):
        pairs = _of_one_shape(_oriented(paired((reference, test), timings, names)))
        pairs = _on_one_scale(pairs, peak)
        if may_be_stills:
            pairs = _warning_of_colour(pairs)
        artefacts = find_artefacts(lumas(pairs), threads, with_maps=with_maps)
    return Comparison(
        psnr=totals.psnr(),
        ssim=None if totals.ssim is None else totals.ssim / totals.frames,
        peak=totals.peak,
        max_error=totals.max_error,
        max_error_at=totals.max_error_at,
        max_error_frame=totals.max_error_frame,
        frames=totals.frames,
        artefacts=artefacts.values,
        errors=totals.errors,
        maps=artefacts.maps,
        _backdrop=artefacts.backdrop,
    )


def _oriented(pairs: Iterable[Pair]) -> Iterator[Pair]:
    for number, (first, second) in enumerate(pairs):
        differ = first.orientation != second.orientation
        if differ and not number:
            warn(
                "the videos are stored in different orientations, and are compared as players "
                "show them",
                UserWarning,
            )
        yield (first.as_shown(), second.as_shown()) if differ else (first, second)


def _of_one_shape(pairs: Iterable[Pair]) -> Iterator[Pair]:
    shape = None
    for number, (first, second) in enumerate(pairs):
        shape = shape or first.luma.shape
        for other in {first.luma.shape, second.luma.shape} - {shape}:
            sizes = " and ".join("{1} x {0}".format(*each) for each in (shape, other))
            raise UnsupportedError(f"the sizes differ: {sizes} in frame {number}")
        yield first, second


def _on_one_scale(pairs: Iterable[Pair], peak: float | None) -> Iterator[Pair]:
    """Shift both videos' stored values alike, so that the reference's black is zero."""
    black = None
    for first, second in pairs:
        if peak is None and _depth_of(first) != _depth_of(second):
            raise scales_differ(f"{_depth_of(first)} and {_depth_of(second)} samples")
        if black is None:
            black = -first.offset
            if black and peak and peak < first.white:
                low, high = (int(each) + black for each in (first.luma.min(), first.luma.max()))
                black = black_within(peak, low, high)
        yield _shifted(first, black), _shifted(second, black)


def _shifted(frame: LumaFrame, black: int) -> LumaFrame:
    excess = frame.offset + black
    return frame._replace(luma=frame.luma - float(excess), offset=-black) if excess else frame


def _depth_of(frame: LumaFrame) -> str:
    return f"{'signed ' if frame.offset else ''}{frame.precision}-bit"


def _warning_of_colour(pairs: Iterable[Pair]) -> Iterator[Pair]:
    for number, pair in enumerate(pairs):
        if not number and any(each.had_more_channels for each in pair):
            stills, video = (
                ("--by-name", "--video")
                if options_are_flags()
                else ("compare_by_name", "video=True")
            )
            warn(
                "the folders are read as two videos, so files pair by their order, and alpha or "
                f"colour is not compared: use {stills} for pictures, or {video} if this is meant",
                UserWarning,
            )
        yield pair


def _measure(pair: Pair, peak: float | None) -> _Measured:
    first, second = pair
    peak = choose_peak(first.luma, first.white if peak is None else peak)
    ranges_differ = {first.full_range, second.full_range} == {True, False}
    reference, test = (each.in_full_range() if ranges_differ else each.luma for each in pair)
    errors = np.abs(np.subtract(reference, test, dtype=np.float64))
    has_ssim = min(errors.shape) >= SSIM_WINDOW_SIDE
    return _Measured(
        [in_eight_bits(each, peak) for each in (reference, test)],
        errors.astype(np.uint32),
        float(np.square(errors).sum()),
        ssim(reference, test, peak=peak) if has_ssim else None,
        peak,
        first.expected,
    )
