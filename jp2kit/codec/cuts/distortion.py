"""The true error of a cut: render it, and compare with the samples that it stands for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import mse_from_psnr, psnr_from_mse
from jp2kit.codec import core
from jp2kit.codec.core import Cut, Rect, simd_number
from jp2kit.codec.cuts.coded_image import CodedImage

_PEAK = 255


def planes_of(arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    return [plane for array in arrays for plane in np.atleast_3d(array).transpose(2, 0, 1)]


class ErrorMeter:
    """Measures cuts against the samples in `arrays`.

    An error is a sum of squares in 8-bit units, so that a slope means the same at any depth.
    Each array is contiguous, and holds one component or several of the same precision.
    """

    def __init__(
        self, arrays: Sequence[NDArray[Any]], precisions: Sequence[int], threads: int
    ) -> None:
        self._arrays, self._threads = arrays, threads
        self._rendered: list[NDArray[Any]] = []
        self._rendered_planes: list[NDArray[Any]] = []
        self._last: tuple[CodedImage, Cut, float] | None = None
        self.component_weights = (_PEAK / (2.0 ** np.array(precisions) - 1)) ** 2
        self.samples = sum(array.size for array in arrays)

    def error(self, coded: CodedImage, cut: Cut) -> float:
        # A search ends by measuring the cut that the layer record then needs again.
        if self._last is None or self._last[0] is not coded or (self._last[1] != cut).any():
            self._last = coded, cut.copy(), self._measure(coded, cut)
        return self._last[2]

    def _measure(self, coded: CodedImage, cut: Cut) -> float:
        return self.error_within(coded, cut, None)

    def error_within(self, coded: CodedImage, cut: Cut, window: Rect | None) -> float:
        """Measure a cut of a larger image, of which the arrays hold this window."""
        if not self._rendered:
            self._rendered = [np.empty_like(array) for array in self._arrays]
            self._rendered_planes = planes_of(self._rendered)
        coded.render(cut, self._rendered_planes, self._threads, window)
        level, total, component = simd_number(), 0.0, 0
        for array, rendered in zip(self._arrays, self._rendered, strict=True):
            total += self.component_weights[component] * core.squared_error(array, rendered, level)
            component += array.shape[2] if array.ndim == 3 else 1
        return float(total)

    def error_of_nothing(self, middles: Sequence[int]) -> float:
        """Return the error of a flat mid-gray picture, which is what no passes at all decode to.

        Only the layer record uses it, so a sample of the rows is close enough.
        """
        total = 0.0
        for (size, part), middle, weight in zip(
            self._sampled_planes(), middles, self.component_weights, strict=True
        ):
            if part.size:
                total += weight * size * (np.square(part - float(middle)).sum() / part.size)
        return float(total)

    @staticmethod
    def row_step(plane_size: int) -> int:
        return 1 + plane_size // (1 << 16)

    def _sampled_planes(self) -> list[tuple[int, NDArray[Any]]]:
        """Return each plane's size, and the samples of every `row_step`-th row."""
        return [(each.size, each[:: self.row_step(each.size)]) for each in planes_of(self._arrays)]

    def psnr(self, error: float) -> float:
        return psnr_from_mse(error / self.samples, _PEAK)

    def error_at(self, psnr: float) -> float:
        return self.samples * mse_from_psnr(psnr, _PEAK)
