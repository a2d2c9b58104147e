"""The rate-distortion curves of an image's blocks, and the cuts that they recommend.

Blocks are cut where their slopes are equal. Errors are predicted in the wavelet domain, as in
equation 2 of Nishikawa and Kiya, "No-Reference Image Quality Estimation for Motion JPEG 2000
Enabling Precise Estimation of PSNR Values". Sizes are estimates too; `Layering` measures both.
"""

import math

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import COLOUR_NORMS, band_norms
from jp2kit.codec import core
from jp2kit.codec.core import Cut
from jp2kit.codec.cuts.coded_image import CodedImage
from jp2kit.visual import Scene, error_emphasis

_INCLUSION_BYTES = 2.0  # about what a block's first appearance adds to a packet header
# What a pass adds to one if the block has many codeword segments. So no layer ends in an empty
# segment, which Grok miscounts at the end of a tile-part.
_SEGMENT_BYTES = 0.5
_LARGE_STEP = 0.002  # of all the bytes; a part of a smaller one would gain nothing that shows
_NEAR = 1.5  # a ratio of slopes
_SMALL_OVERSHOOT = 0.005  # of an error


class Curves:
    """A step takes one block to the next point of its convex hull.

    The steps of all blocks are kept in order of slope, steepest first. A search that ends between
    two steps returns the slope of the second, which is 0 if none is left. With a `scene`, errors
    and slopes are weighted by their visibility in it.
    """

    def __init__(
        self, coded: CodedImage, component_weights: NDArray[np.float64], scene: Scene | None
    ) -> None:
        self._table = table = coded.table
        assert table.errors is not None
        owners, passes = table.owners()
        weights = error_weights(coded.blocks, component_weights, coded.selection.reduce)
        if scene is not None:
            blocks = coded.blocks
            # With no pass at all, a block's error is the sum of its squares.
            squares = table.errors[table.entries(coded.nothing)] * blocks["step"].astype(float) ** 2
            samples = blocks["width"].astype(float) * blocks["height"]
            weights *= error_emphasis(blocks, scene, squares / samples)
        self._errors = table.errors * weights[owners]
        self._sizes = table.lengths_at(owners, passes) + _INCLUSION_BYTES * (passes > 0)
        if coded.is_segmented.any():
            self._sizes += _SEGMENT_BYTES * passes * coded.is_segmented[owners]
        self._hulls = core.Curves(table, self._sizes, self._errors)
        slopes = self._hulls.slopes
        steps = np.flatnonzero(slopes)
        previous = np.maximum(np.append(0, steps[:-1]), table.first[owners[steps]])
        order = np.lexsort((owners[steps], -slopes[steps]))
        self._savings = (self._errors[previous] - self._errors[steps])[order]
        steps = steps[order]
        self._slopes = np.append(slopes[steps], 0.0)
        self._step_blocks, self._step_passes = owners[steps], passes[steps]
        self._hulls.set_steps(self._step_blocks, self._step_passes)
        self.steepest = float(self._slopes[0])

    def error(self, cut: Cut) -> float:
        return float(self._errors[self._table.entries(cut)].sum())

    def size(self, cut: Cut) -> float:
        return float(self._sizes[self._table.entries(cut)].sum())

    def at_slope(self, base: Cut, slope: float) -> Cut:
        count = np.searchsorted(-self._slopes[:-1], -slope, side="right")
        cut = base.copy()
        np.maximum.at(cut, self._step_blocks[:count], self._step_passes[:count])
        return cut

    def slope_near(self, cut: Cut) -> float:
        """Return the slope at which an optimised cut has as many bytes."""
        nothing, frozen = np.zeros_like(cut), np.zeros(len(cut), bool)
        return float(self._slopes[self._hulls.advance_by_bytes(nothing, self.size(cut), frozen)])

    def spend(self, base: Cut, budget: float, frozen: NDArray[np.bool_]) -> tuple[Cut, float]:
        """Add at most `budget` bytes to the blocks that are not frozen.

        A larger budget never gives a larger predicted error. The steps that follow one that does
        not fit are less steep, so together they save less than it would have.
        """
        best = base.copy()
        step = self._hulls.advance_by_bytes(best, budget, frozen)
        if step == len(self._step_blocks):
            return best, 0.0
        # In an image of few blocks, some of that step's passes can be worth more than those others.
        block = self._step_blocks[step]
        sizes = self._sizes[self._table.first[block] :]
        reached, end = int(best[block]), int(self._step_passes[step])
        if sizes[end] - sizes[reached] > _LARGE_STEP * self.size(best):
            for passes in range(reached + 1, end):
                left = budget - (sizes[passes] - sizes[base[block]])
                if left >= 0 and sizes[passes] < sizes[passes + 1]:  # as in `jk_hull_slopes`
                    cut = base.copy()
                    cut[block] = passes
                    self._hulls.advance_by_bytes(cut, left, frozen)
                    best = min(best, cut, key=self.error)
        return best, float(self._slopes[step])

    def coarseness(self, cut: Cut, slope: float) -> float:
        """Return the largest share of a cut's error that one step near its slope saves."""
        near = (self._slopes[:-1] <= _NEAR * slope) & (self._slopes[:-1] >= slope / _NEAR)
        error = self.error(cut)
        return float(self._savings[near].max(initial=0) / error) if error else math.inf

    def reach(self, base: Cut, error: float) -> tuple[Cut, float]:
        """Add passes until the predicted error has fallen to `error`."""
        cut, closer, needed = base.copy(), base.copy(), self.error(base) - error
        step = self._hulls.advance_by_error(cut, needed, math.inf)
        self._hulls.advance_by_error(closer, needed, _SMALL_OVERSHOOT * error)
        # If the finer search still needed the large step, keep the first cut, which is smaller.
        return cut if (closer >= cut).all() else closer, float(self._slopes[step])


def error_weights(
    blocks: NDArray[np.void], component_weights: NDArray[np.float64], reduce: int = 0
) -> NDArray[np.float64]:
    """Return, for each block, the image's error from a squared error of one quantisation step."""
    wavelet, component = blocks["reversible"], blocks["component"]
    level = blocks["level"] - reduce
    norms = band_norms()[wavelet, blocks["orientation"], level] * blocks["step"]
    norms *= np.where(blocks["transformed"], COLOUR_NORMS[wavelet, np.minimum(component, 2)], 1)
    weights: NDArray[np.float64] = norms**2 * component_weights[component]
    return weights
