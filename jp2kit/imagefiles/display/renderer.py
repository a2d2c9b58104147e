"""`Renderer`: decodes any part of an open file to pixels that are ready to view."""

from dataclasses import replace
from itertools import product

import numpy as np
from PIL import Image

from jp2kit._util import collecting_warnings
from jp2kit.codec.core import Rect, limits
from jp2kit.codec.decode import Report, Request, decode_picture, make_request, source_of_shrinking
from jp2kit.codec.headers import Codestream, describe
from jp2kit.errors import warn
from jp2kit.imagefiles.display.profiles import Transform
from jp2kit.imagefiles.display.srgb import NAMED_SPACES, Primaries, profile_of, to_srgb
from jp2kit.imagefiles.display.tones import Octets, Window, choose_window, needs_window, to_8_bits
from jp2kit.imagefiles.jpx_colours import describe_other_colours
from jp2kit.imagefiles.picture import COLOUR_CHANNELS, Picture, Pixels
from jp2kit.visual import Model

_BAND_PIXELS = 1 << 18  # converted at one time, since conversions take floats
_STRIP_SAMPLES = 1 << 23  # decoded at one time, where they are then averaged
_OVERVIEW_SIDE = 512  # of the copy from which a window is chosen
_OVERVIEW_SAMPLES = 1 << 23
_PATCHES = 6  # along each side of a picture that has no small enough resolution
_MOST_HALVINGS_AT_ONCE = 6  # Pillow's sums overflow in much larger squares


class Renderer:
    """How to show one file. A pixel does not depend on the area that is asked for.

    Areas are on the canvas of their resolution. Threads may share a renderer.
    """

    def __init__(
        self,
        codestream: Codestream,
        *,
        window: Window | None = None,
        window_if_needed: Window | None = None,
        most_samples: int | None = None,
    ) -> None:
        """Samples that need a window and are given none get one that suits the whole picture.

        No call decodes more than `most_samples`.
        """
        self.codestream, appearance = codestream, codestream.appearance
        self.info = info = describe(codestream, None)
        self.area = appearance.area
        self.most_samples = most_samples or limits.SAMPLES.value
        blank = np.zeros(appearance.shape_of(Rect(0, 0, 1, 1)), appearance.dtype)
        with collecting_warnings([]):  # the real pixels will give the same ones
            picture = Picture.from_decoded(blank, info)
        self._colours = COLOUR_CHANNELS[picture.colour_model]
        self.is_gray = self._colours == 1
        # A bare codestream cannot declare alpha, and its colour transform shows that it holds RGB.
        is_bare_rgba = (info.format, info.colorspace, picture.channels) == ("j2k", "rgb", 4)
        self.has_alpha = info.has_alpha or is_bare_rgba
        self._space = self._find_space(picture)
        if picture.channels > self._colours + self.has_alpha:
            shown = "first is" if self.is_gray else f"first {self._colours} are"
            warn(f"of the {picture.channels} channels, only the {shown} shown", UserWarning)

        self._ranges: list[Window] = [each.format.limits for each in appearance.channels]
        if picture.pixels is not blank:  # converted colours all have the greatest depth
            self._ranges[:3] = [picture.limits] * 3
        self.window = window
        if not window and needs_window(picture) and not self._space:
            self.window = window_if_needed or self._choose_window(picture)
        if isinstance(self._space, Transform) and self._space.is_srgb:
            self._space = None
        self._is_plain = (
            picture.pixels is blank
            and picture.colour_model != "cmyk"
            and picture.channels == self._colours + self.has_alpha
            and set(self._ranges) == {(0, 255)}
            and not (self._space or self.window or picture.premultiplied)
        )

    def _find_space(self, picture: Picture) -> Transform | Primaries | None:
        if profile := profile_of(picture):
            return profile
        if picture.icc_profile:
            warn(
                "the ICC profile is malformed or is for other colours, and is ignored", UserWarning
            )
        if picture.colorspace == "other" and picture.colour_model == "rgb":
            if self.info.colorspace in NAMED_SPACES:
                return NAMED_SPACES[self.info.colorspace]
            warn(f"{describe_other_colours(self.info)}, so they are shown as if RGB", UserWarning)
        return None

    def _choose_window(self, picture: Picture) -> Window | None:
        """Return None for unsigned samples that can be seen as they are, as those of a scan can."""
        with collecting_warnings([]):  # damage is reported with the areas that it touches
            samples = replace(picture, pixels=self._sample_whole())
        window = choose_window(samples) if samples.pixels.size else None
        if window is None or picture.signed:
            return window
        top = self._ranges[0][1]
        is_wide, is_bright = window[1] - window[0] >= top / 2, window[1] >= top * 3 / 4
        # A blank page is narrow but bright, and a flat picture has no tones to spread.
        return None if is_wide or is_bright or not np.ptp(samples.pixels) else window

    def _sample_whole(self) -> Pixels:
        """Decode a small resolution, or if the file has none, patches from all over it."""
        channels = len(self._ranges)
        reduce = self._wavelet_halvings(self.area, self.reduction_for(_OVERVIEW_SIDE))
        whole = self.area.reduce(reduce)
        areas = [whole] if whole.samples else []
        if whole.samples * channels > _OVERVIEW_SAMPLES:
            side = max(int((_OVERVIEW_SAMPLES / channels) ** 0.5) // _PATCHES // 2, 1)
            across = np.linspace(whole.x0, max(whole.x1 - side, whole.x0), _PATCHES, dtype=int)
            down = np.linspace(whole.y0, max(whole.y1 - side, whole.y0), _PATCHES, dtype=int)
            areas = [
                Rect(x, y, min(x + side, whole.x1), min(y + side, whole.y1))
                for x, y in product(across.tolist(), down.tolist())
            ]
        request = make_request(threads=1)
        parts = [self._decode(each, reduce, request)[0].reshape(1, -1, channels) for each in areas]
        return np.hstack(parts or [np.empty((1, 0, channels), self.info.dtype)])

    def reduction_for(self, side: int) -> int:
        """Return the most halvings that leave the picture `side` pixels long, and not empty."""
        reduce = max((max(self.area.shape) // side).bit_length() - 1, 0)
        while reduce and not self.area.reduce(reduce).samples:
            reduce -= 1
        return reduce

    def fit_model(self, model: Model | None) -> Model | None:
        """Return the model for the pixels as they are shown, or None if it does not hold there."""
        appearance, space = self.codestream.appearance, self._space
        if (
            model is None
            or self.info.high_throughput
            or appearance.has_palette
            or appearance.fault_of_reduction
            or appearance.colorspace not in ("gray", "rgb", "sycc", "cmyk")
            or self.info.premultiplied
            or (isinstance(space, Transform) and space.is_steep)
        ):
            return None
        return replace(model, window=self.window or self._ranges[0])

    def _wavelet_halvings(self, area: Rect, reduce: int) -> int:
        """Return how much of the reduction the wavelet gives; averaging gives the rest.

        `area` is at full size. Where smaller resolutions mislead, they are the last resort.
        """
        most = min(reduce, self.info.levels)
        if not self.codestream.appearance.fault_of_reduction:
            return most
        room = self.most_samples // len(self._ranges)
        return next((each for each in range(most) if area.reduce(each).samples <= room), most)

    def _source(self, area: Rect, reduce: int) -> tuple[Rect, int]:
        """Return what to decode for an area, and the halvings of that."""
        halvings = self._wavelet_halvings(source_of_shrinking(area, reduce, self.area), reduce)
        return source_of_shrinking(area, reduce - halvings, self.area.reduce(halvings)), halvings

    def count_samples(self, area: Rect, reduce: int) -> int:
        """Return how many samples `render` would decode. It refuses more than `most_samples`."""
        return self._source(area, reduce)[0].samples * len(self._ranges)

    def centre(self, reduce: int) -> float:
        """Return where on the full-size canvas a resolution's pixel 0 has its centre.

        The wavelet's low-pass samples lie on the even ones, and a mean lies between its terms.
        """
        halvings = self._wavelet_halvings(self.area, reduce)
        return 0.5 + ((1 << reduce) - (1 << halvings)) / 2

    def render(self, area: Rect, request: Request) -> tuple[Octets, Report]:
        """Return gray or RGB, with any alpha. The request's region is not used."""
        limits.check_allowance(self.count_samples(area, request.reduce), self.most_samples)
        source, halvings = self._source(area, request.reduce)
        if not (rest := request.reduce - halvings):
            pixels, report = self._decode(source, halvings, request)
            return self._convert(pixels), report
        row_samples = source.shape[1] * len(self._ranges)
        rows = max(_STRIP_SAMPLES // row_samples >> rest, 1) << rest
        strips, reports = [], []
        for top in range(source.y0, source.y1, rows):
            strip = source._replace(y0=top, y1=min(top + rows, source.y1))
            pixels, report = self._decode(strip, halvings, request)
            strips.append(_average(self._convert(pixels), rest))
            reports.append(report)
        return np.vstack(strips), _combine(reports)

    def _decode(self, area: Rect, reduce: int, request: Request) -> tuple[Pixels, Report]:
        x0, y0, x1, y1 = source_of_shrinking(area, reduce, self.area)
        left, top = self.area[:2]
        region = Rect(x0 - left, y0 - top, x1 - left, y1 - top)
        request = replace(
            request,
            region=region,
            reduce=reduce,
            most_samples_to_average=0,
            most_samples=self.most_samples,  # a tile may have fewer levels than the main header
        )
        pixels, job = decode_picture(self.codestream, request, None)
        return pixels, job.report()

    def _convert(self, pixels: Pixels) -> Octets:
        if self._is_plain:
            return pixels.view(np.uint8)
        channels = (1 if self.is_gray else 3) + self.has_alpha
        shown = np.empty((*pixels.shape[:2], channels), np.uint8)
        rows = max(_BAND_PIXELS // pixels.shape[1], 1)
        for top in range(0, len(pixels), rows):
            self._convert_band(pixels[top : top + rows], shown[top : top + rows])
        return shown[:, :, 0] if channels == 1 else shown

    def _convert_band(self, pixels: Pixels, shown: Octets) -> None:
        samples = np.atleast_3d(Picture.from_decoded(pixels, self.info).pixels)
        colours = samples[:, :, : self._colours]
        windows = [self.window or each for each in self._ranges[: self._colours]]
        if self.has_alpha:
            shown[:, :, -1] = to_8_bits(samples[:, :, -1], self._ranges[-1])
            if self.info.premultiplied:
                low, high = self._ranges[-1]
                opacity = (samples[:, :, -1:].astype(np.float32) - low).clip(1) / (high - low)
                colours = colours / opacity
        shown[:, :, : shown.shape[2] - self.has_alpha] = to_srgb(colours, windows, self._space)


def _average(pixels: Octets, halvings: int) -> Octets:
    """Average squares of pixels, weighted by any alpha. Sparse ink becomes gray."""
    image = Image.fromarray(pixels)
    for done in range(0, halvings, _MOST_HALVINGS_AT_ONCE):
        image = image.reduce(1 << min(halvings - done, _MOST_HALVINGS_AT_ONCE))
    return np.asarray(image)


def _combine(reports: list[Report]) -> Report:
    total, reached = reports[0].bytes_total, {each.visually_lossless for each in reports}
    return Report(
        # Headers, and the blocks that two strips share, are in more than one report.
        bytes_decoded=min(sum(each.bytes_decoded for each in reports), total),
        bytes_total=total,
        complete=all(each.complete for each in reports),
        visually_lossless=None if None in reached else all(reached),
    )
