"""Builds quality layers, one on another, to targets of PSNR, size or slope.

`Curves` proposes cuts from estimates. Each search here measures its proposals, by rendering them or
by counting their packets, and returns only a cut that was measured to meet the target.
"""

import math
from collections.abc import Callable

import numpy as np

from jp2kit.codec.core import Cut
from jp2kit.codec.cuts.coded_image import CodedImage, LayerQuality
from jp2kit.codec.cuts.curves import Curves
from jp2kit.codec.cuts.distortion import ErrorMeter
from jp2kit.codec.cuts.size_search import Proposal, best_below, fill, top_up
from jp2kit.visual import Scene

_AIM, _CLOSE_ENOUGH = 0.01, 0.06  # in dB above a target
_MOST_TRIES = 10
# A mask gets this share of a budget until it is exact. With all of it, a small cap would give no
# picture at all. With none until it fits, a larger cap could give a far worse picture.
_MASK_SHARE = 0.75
# How far a cut's true error can stray from its neighbours', in dB. These were fitted to sweeps of
# small photographs and graphics: it grows with the share of the error that one step saves, and with
# the prediction's own miss. Under the least value it hides no loss of 0.2 dB.
_STRAY_PER_SHARE, _LEAST_STRAY, _MOST_STRAY = 14, 0.25, 3.5
_CLIPPED_MISS, _CLIPPED_STRAY = (
    1,
    1.5,
)  # so large a miss means that clipping hides much of the error
_ROUNDING_MSE = 0.3  # in the samples' own units. Below it, rounding decides the true error
_TINY_SAMPLES, _TINY_ROUNDING_MSE = 1 << 14, 1.5  # so few samples do not average the rounding out
_SAMPLES_TO_RENDER, _FEWEST_RENDERS, _MOST_RENDERS = 1 << 21, 6, 300  # in looking for such a cut
# Pixels that came from a lossy file are nearly exact again at the cuts that match its steps. Such
# peaks lie below this MSE, and can be far below the cap.
_RESONANCE_MSE, _FEWEST_FINE_RENDERS = 0.12, 24


class Layering:
    """The layers so far, in `cuts`, and the searches for the next one.

    `mask` is the component, if any, that is an alpha channel of two values. Any error turns that
    into one of many, so every layer holds it exactly unless a cap leaves no room. With a `scene`,
    sizes and slopes are met by the errors' visibility in it, and not by least squares.
    """

    def __init__(
        self,
        coded: CodedImage,
        meter: ErrorMeter,
        mask: int | None = None,
        scene: Scene | None = None,
    ) -> None:
        self._coded, self._meter = coded, meter
        self._curves = Curves(coded, meter.component_weights, scene)
        self._is_perceptual = scene is not None
        self.cuts: list[Cut] = []
        self._slopes: list[float] = []
        self._errors: list[float] = []
        self._correction = 1.0  # the true error over the predicted, where it was last measured
        self._in_mask = coded.blocks["component"] == (-1 if mask is None else mask)
        self._useful = self._curves.at_slope(coded.nothing, 0.0)  # all passes that save any error
        self._whole_mask: Cut = self._useful * self._in_mask

    @property
    def base(self) -> Cut:
        """The last layer's cut, which the next one must include."""
        return self.cuts[-1] if self.cuts else self._coded.nothing

    @property
    def errors(self) -> list[float]:
        """The true error after each layer."""
        return self._errors

    @property
    def has_passes(self) -> bool:
        return bool(self._useful.any())

    def holds_mask(self, cut: Cut) -> bool:
        return bool((cut >= self._whole_mask).all())

    def add(self, cut: Cut, slope: float, error: float | None = None) -> None:
        """Add a layer that holds at least `cut`."""
        cut = np.maximum(cut, self.base)
        if error is None:
            unchanged = self.cuts and np.array_equal(cut, self.base)
            error = self._errors[-1] if unchanged else self._meter.error(self._coded, cut)
        self.cuts.append(cut)
        self._slopes.append(slope)
        self._errors.append(error)

    def cut_at_slope(self, slope: float) -> Cut:
        return self._curves.at_slope(np.maximum(self.base, self._whole_mask), slope)

    def slope_near(self, cut: Cut) -> float:
        return self._curves.slope_near(cut)

    def add_psnr(self, psnr: float) -> bool:
        """Add the smallest layer that reaches `psnr`; if all passes fall short, add none."""
        allowed = self._meter.error_at(psnr)
        if self._errors and self._errors[-1] <= allowed:
            self.add(self.base, self._slopes[-1])
            return True
        everything = self._coded.everything
        error, cut, slope = self._search(psnr) or (
            self._meter.error(self._coded, everything),
            everything,
            0.0,
        )
        if error <= allowed:
            self.add(cut, slope, error)
        return error <= allowed

    def _search(self, psnr: float) -> tuple[float, Cut, float] | None:
        """Return the true error, cut and slope that come closest above `psnr`."""
        base = np.maximum(self.base, self._whole_mask)
        allowed, start = self._meter.error_at(psnr), self._curves.error(base)
        aim = allowed * 10 ** (-_AIM / 10)
        found = []
        # Predicted errors that are known to be too small and too large.
        low, high, wanted = 0.0, math.inf, aim / self._correction
        for tries in range(3 * _MOST_TRIES):
            if wanted < start:
                cut, slope = self._curves.reach(base, wanted)
            else:
                cut, slope = base, self._slopes[-1] if self._slopes else self._curves.steepest
            error, predicted = self._meter.error(self._coded, cut), self._curves.error(cut)
            if error and predicted:
                self._correction = error / predicted
            if error <= allowed:
                found.append((error, cut, slope))
                if self._meter.psnr(error) < psnr + _CLOSE_ENOUGH or wanted >= start:
                    break
                low = wanted
            elif slope == 0:
                break
            else:
                high = min(wanted, predicted)
            if found and tries >= _MOST_TRIES:
                break
            wanted = aim / self._correction
            if not found:  # clipping can hide what a pass saves, so aim lower at each try
                wanted = min(wanted, high / (1 + 2.0 ** (tries - _MOST_TRIES)))
            elif not low < wanted < high:
                wanted = (low + high) / 2 if high < math.inf else 2 * low
        return max(found, key=lambda each: each[0], default=None)

    def cut_within(
        self, cap: int, size_of: Callable[[Cut], int], *, by_true_error: bool = False
    ) -> tuple[Cut, float]:
        """Return the best next layer and its slope. `size_of` gives the file's size with one.

        With `by_true_error` it also renders smaller cuts, wherever one of those could look better.
        """
        least = size_of(self.base)
        if least > cap:
            what = (
                "the earlier layers and the headers take" if self.cuts else "the headers alone take"
            )
            raise ValueError(f"{cap} bytes are too few: {what} {least}; allow at least that")
        best = fill(self._spend, size_of, cap, least, self._curves.size(self._coded.everything))
        # The meter knows only squared errors, and would undo the weights.
        if (
            by_true_error
            and not self._is_perceptual
            and (window := self._stray(best)) >= _LEAST_STRAY
        ):
            needs_mask, full_error = self.holds_mask(best.cut), self._true_error(best.cut)
            is_fine = self._mse_in_own_units(best.cut) < _RESONANCE_MSE
            fewest = _FEWEST_FINE_RENDERS if is_fine else _FEWEST_RENDERS
            renders = max(_SAMPLES_TO_RENDER // self._meter.samples, fewest)
            best = best_below(
                best,
                self._spend,
                self._true_error,
                lambda cut: self.holds_mask(cut) >= needs_mask and size_of(cut) <= cap,
                window=window,
                tries=min(renders, _MOST_RENDERS),
            )
            cut = top_up(best.cut, self._useful, self._true_error, size_of, cap, full_error)
            return cut, best.slope
        return best.cut, best.slope

    def error(self, cut: Cut) -> float:
        """Return the error by which cuts compare: the true one, or the weighted prediction."""
        return self._curves.error(cut) if self._is_perceptual else self._true_error(cut)

    def _true_error(self, cut: Cut) -> float:
        return self._meter.error(self._coded, cut)

    def _mse_in_own_units(self, cut: Cut) -> float:
        meter = self._meter
        return float(self._true_error(cut) / (meter.samples * meter.component_weights.min()))

    def _stray(self, proposal: Proposal) -> float:
        error = self._true_error(proposal.cut)
        if not (error and proposal.predicted):
            return 0.0
        is_tiny = self._meter.samples <= _TINY_SAMPLES
        if self._mse_in_own_units(proposal.cut) < (
            _TINY_ROUNDING_MSE if is_tiny else _ROUNDING_MSE
        ):
            return _MOST_STRAY
        miss = abs(10 * math.log10(error / proposal.predicted))
        share = self._curves.coarseness(proposal.cut, proposal.slope)
        least = _CLIPPED_STRAY if miss > _CLIPPED_MISS else 0
        return min(max(_STRAY_PER_SHARE * share * min(0.15 + miss, 1), least), _MOST_STRAY)

    def _spend(self, budget: float) -> Proposal:
        cut, curves = self.base, self._curves
        with_mask = np.maximum(cut, self._whole_mask)
        for_mask = curves.size(with_mask) - curves.size(cut)
        for_rest = curves.size(np.maximum(cut, self._useful)) - curves.size(with_mask)
        share = max(_MASK_SHARE * budget, budget - for_rest)
        if budget < 0:
            slope = curves.steepest
        elif for_mask <= share:
            cut, slope = curves.spend(with_mask, budget - for_mask, self._in_mask)
        else:
            cut, mask_slope = curves.spend(cut, share, ~self._in_mask)
            cut, slope = curves.spend(cut, budget - share, self._in_mask)
            slope = max(slope, mask_slope)
        if slope == 0:  # more than buys every useful pass is no different a budget
            budget = min(budget, for_mask + for_rest)
        return Proposal(budget, cut, slope, curves.error(cut))

    def quality(self, empty_error: float) -> LayerQuality:
        psnr = self._meter.psnr
        return LayerQuality(self._slopes, list(map(psnr, self._errors)), psnr(empty_error))
