"""The two things a decode can give: a picture, or the components as they are coded."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.core import NOWHERE, Rect, limits, narrowest_dtype, sample_format
from jp2kit.codec.decode import resample
from jp2kit.codec.decode.request import Request
from jp2kit.codec.headers import Codestream
from jp2kit.errors import warn

Planes = list[NDArray[Any]]


class Output(Protocol):
    """Where a job puts its samples.

    In each method, `reduce` is the number of halvings that the wavelet gives. If the request asks
    for more, `finish` makes the rest by averaging.
    """

    def wavelet_halvings(self) -> int:
        """Return the `reduce` to start from."""

    def windows(self, reduce: int) -> list[Rect]:
        """Return what to decode of each component."""

    def samples(self, reduce: int) -> int:
        """Return how many samples `allocate` would take."""

    def allocate(self, reduce: int, windows: list[Rect]) -> Planes:
        """Return the arrays that those windows go to."""

    def finish(self, reduce: int, windows: list[Rect], planes: Planes) -> None:
        """Make the result from the filled arrays."""


class ComponentOutput:
    """An array for each component, which is in `components` after `finish`.

    `area` is the part of the canvas to decode, by default all.
    """

    def __init__(self, codestream: Codestream, request: Request, area: Rect | None = None) -> None:
        self._header = codestream.header
        self._reduce = request.reduce
        area = area or self._header.area
        self._wholes = [area.subsample(*each.subsampling) for each in self._header.components]
        self.components: list[NDArray[Any]] = []

    def wavelet_halvings(self) -> int:
        return min(self._reduce, self._header.levels)

    def windows(self, reduce: int) -> list[Rect]:
        return [
            resample.source_of_shrinking(
                whole.reduce(self._reduce), self._reduce - reduce, whole.reduce(reduce)
            )
            for whole in self._wholes
        ]

    def samples(self, reduce: int) -> int:
        return sum(window.samples for window in self.windows(reduce))

    def allocate(self, reduce: int, windows: list[Rect]) -> Planes:  # noqa: ARG002
        return [
            np.empty(window.shape, narrowest_dtype([sample_format(component)]))
            for window, component in zip(windows, self._header.components, strict=True)
        ]

    def finish(self, reduce: int, windows: list[Rect], planes: Planes) -> None:  # noqa: ARG002
        for plane, whole in zip(planes, self._wholes, strict=True):
            result = plane
            if reduce < self._reduce:
                result = np.empty(whole.reduce(self._reduce).shape, plane.dtype)
                resample.shrink(plane, self._reduce - reduce, result)
            self.components.append(result)


class PictureOutput:
    """One array of the channels that a viewer expects, which is in `pixels` after `finish`."""

    def __init__(self, codestream: Codestream, request: Request, out: NDArray[Any] | None) -> None:
        self._header = codestream.header
        self._appearance = appearance = codestream.appearance
        self._reduce = request.reduce
        self._most_samples = request.most_samples_to_average
        self._area = request.area_within(appearance.area).reduce(request.reduce)
        self._out = (
            None
            if out is None
            else _check_out(out, appearance.shape_of(self._area), appearance.dtype)
        )
        self._direct: dict[int, int] = {}  # components that are decoded straight into a channel
        for number, channel in enumerate(appearance.channels):
            if channel.palette is None and self._factors(channel.component) == (1, 1):
                self._direct.setdefault(channel.component, number)
        self.pixels: NDArray[Any]

    def wavelet_halvings(self) -> int:
        most = min(self._reduce, self._header.levels)
        if not most or not self._appearance.fault_of_reduction:
            return most
        room = min(self._most_samples, limits.SAMPLES.value)
        return next((each for each in range(most) if self.samples(each) <= room), most)

    def _factors(self, component: int) -> tuple[int, int]:
        dx, dy = self._header.components[component].subsampling
        return dx // self._appearance.spacing[0], dy // self._appearance.spacing[1]

    def _decoded_area(self, reduce: int) -> Rect:
        if reduce == self._reduce:
            return self._area
        whole = self._appearance.area.reduce(reduce)
        return resample.source_of_shrinking(self._area, self._reduce - reduce, whole)

    def windows(self, reduce: int) -> list[Rect]:
        area = self._decoded_area(reduce)
        if len(self._direct) == len(self._header.components):
            return [area] * len(self._direct)
        shown = {channel.component for channel in self._appearance.channels}
        windows = [NOWHERE] * len(self._header.components)
        for c in shown:
            windows[c] = area
            if (factors := self._factors(c)) != (1, 1):
                whole = self._appearance.area.subsample(*factors).reduce(reduce)
                windows[c] = resample.source_of_upsampling(area, factors, whole)
        # Any of the first three may be needed to undo the colour transform of another.
        for c in shown & {0, 1, 2}:
            for other, component in enumerate(self._header.components[:3]):
                if component.subsampling == self._header.components[c].subsampling:
                    windows[other] = windows[c]
        return windows

    def samples(self, reduce: int) -> int:
        return self._decoded_area(reduce).samples * len(self._appearance.channels)

    def _channel(self, number: int) -> NDArray[Any]:
        return self.pixels if self.pixels.ndim == 2 else self.pixels[..., number]

    def allocate(self, reduce: int, windows: list[Rect]) -> Planes:
        if self._out is not None and reduce == self._reduce:
            self.pixels = self._out
        else:
            shape = self._appearance.shape_of(self._decoded_area(reduce))
            self.pixels = np.empty(shape, self._appearance.dtype)
        return [
            self._channel(self._direct[c])
            if c in self._direct
            else np.empty(
                window.shape, narrowest_dtype([sample_format(self._header.components[c])])
            )
            for c, window in enumerate(windows)
        ]

    def finish(self, reduce: int, windows: list[Rect], planes: Planes) -> None:
        channels = self._appearance.channels
        if len(self._direct) < len(channels):
            self._fill_other_channels(reduce, windows, planes)
        if self._appearance.colorspace == "sycc":
            resample.ycc_to_rgb(self.pixels, [channel.format for channel in channels])
        if self._appearance.one_is_black:
            gray = self._channel(0)
            np.subtract(sum(channels[0].format.limits), gray, out=gray)
        fault = self._appearance.fault_of_reduction if self._reduce else None
        if fault and reduce:
            warn(
                f"the picture is too large to be reduced from its full size, and {fault}; "
                "decode it a region at a time",
                UserWarning,
            )
        if reduce < self._reduce:
            large, out = self.pixels, self._out
            shape = self._appearance.shape_of(self._area)
            self.pixels = np.empty(shape, large.dtype) if out is None else out
            corner = (self._area.x0, self._area.y0) if fault else None
            resample.shrink(large, self._reduce - reduce, self.pixels, dither_from=corner)

    def _fill_other_channels(self, reduce: int, windows: list[Rect], planes: Planes) -> None:
        area = self._decoded_area(reduce)
        for number, channel in enumerate(self._appearance.channels):
            c = channel.component
            plane = planes[c]
            if self._direct.get(c) == number:
                continue
            if plane.size == 0:  # a subsampled component of a tiny picture can have no samples
                self._channel(number)[...] = channel.format.middle
                continue
            if channel.palette is not None:
                plane = resample.look_up(channel.palette.astype(self.pixels.dtype), plane)
            self._channel(number)[...] = resample.upsample(
                plane, windows[c], self._factors(c), area
            )


def _check_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.shape != shape or out.dtype != dtype:
        raise ValueError(
            f"out must have the shape {shape} and the dtype {dtype}, "
            f"not {out.shape} and {out.dtype}"
        )
    if not out.flags.writeable or not out.flags.aligned:
        raise ValueError("out must be writable and aligned")
    return out
