"""What a code-block's contribution is worth, in mean squared error, by its packet header alone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.core import Selection
from jp2kit.codec.cuts import error_weights

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_MOST_PLANES = 40  # keeps the powers finite in a file with a region of interest, or a false header
_HT_SPARSE_PLANES = 2  # are assumed, since an HT block's header does not give its top plane
_SEED_BYTES = 8  # from which a block's length is taken to grow
_LOW_PASS_FULLNESS = 1 / 6  # a low-pass block's usual worth, over the most that it can have
_DC_GAIN_OF_5_3 = 2.25  # an even error in the low-pass band counts this much more than noise
HEADER_BYTES = 2  # that rate control adds to a block's first contribution


class Fit(NamedTuple):
    """The constants that benchmarks/papers/estimate_fitting.py fits. Doubt is in doublings."""

    byte: float = 1.35  # what a byte of the last plane saves, in squares of that plane's step
    density: float = 0.74  # the weight of the density of a block's bytes, against their growth
    doubt_of_gap: float = 0.27  # for each doubling between the likely worth and the most
    doubt_of_sparse: float = 0.08  # times the square of the number of sparse planes
    doubt_of_few: float = 20.71  # over the root of the number of bytes
    doubt_of_new: float = 0.76  # for a block's first contribution
    first_with_texture: float = 0.28  # the share of the doubt that applies in such a layer
    later_with_texture: float = 0.09
    later_without: float = 0.46
    kept_doubt: float = 0.29  # the share of it by which usable contributions are marked down
    unseen_first: float = 1.07  # the most that bytes without a header are worth, over the usual
    unseen_later: float = 1.37
    unseen_power: float = 0.21  # how that rises as their share of the layer falls
    textured_guide: float = 0.65  # their weight on the next coarser resolution, if there is texture
    thin_margin: float = 1.16  # on the upper slope of a thin layer
    allowance: float = 0.63  # the most dB by which the estimate exceeds the worst case


FITTED = Fit()


class Contributions(NamedTuple):
    """A column for each thing that is known of some contributions."""

    size: Floats  # in bytes
    earlier_size: Floats  # of its block
    dense: Floats  # how many of its bit-planes could have a bit for every sample
    sparse: Floats  # the rest of them
    step: Floats  # the error if one sample is off by the step of its last plane
    most: Floats  # the error if every sample is off by all that was not yet decoded
    is_low_pass: Flags
    is_ht: Flags
    least_byte: Floats  # its layer's two slopes, or 0 and infinity
    most_byte: Floats


class Places(NamedTuple):
    """Where those contributions lie."""

    offset: NDArray[np.uint64]
    layer: NDArray[np.intp]
    resolution: NDArray[np.uint8]
    area: Floats  # of the picture, in samples


def list_contributions(
    selection: Selection, component_weights: Floats, layers: list[int], *, is_ht: bool
) -> tuple[Contributions, Places]:
    """Return those of `layers` that have any bytes."""
    blocks, listed = selection.blocks(), selection.contributions()
    owner = np.repeat(np.arange(len(blocks)), blocks["contribution_count"])
    chosen = np.flatnonzero(np.isin(listed["layer"], layers) & (listed["length"] > 0))
    owner = owner[chosen]

    def before_and_after(field: str) -> Floats:
        totals = np.append(0, np.cumsum(listed[field], dtype=float))
        found: Floats = totals[[chosen, chosen + 1]] - totals[blocks["first_contribution"][owner]]
        return found

    (earlier_size, total_size), (start, stop) = map(before_and_after, ("length", "passes"))
    start *= earlier_size > 0  # an HT cleanup pass stands for the placeholders above it
    size, planes = total_size - earlier_size, np.clip((stop - start) / 3, 1 / 3, _MOST_PLANES)
    samples = (blocks["width"].astype(float) * blocks["height"])[owner]
    top, resolution = np.minimum(blocks["planes"][owner], _MOST_PLANES), blocks["resolution"][owner]
    weight, is_low_pass = error_weights(blocks, component_weights)[owner], resolution == 0
    gain = np.where(is_low_pass & (blocks["reversible"][owner] > 0), _DC_GAIN_OF_5_3, 1)
    dense = np.minimum(8 * size / samples, planes)
    sparse = planes - dense
    contributions = Contributions(
        size,
        earlier_size,
        dense,
        np.minimum(sparse, _HT_SPARSE_PLANES * ~is_low_pass) if is_ht else sparse,
        weight * 4 ** (top - 1 - (stop - 1) / 3),
        weight * gain * samples * 4 ** (top - np.ceil(start / 3)),
        is_low_pass,
        np.full(len(size), is_ht),
        np.zeros(len(size)),
        np.full(len(size), math.inf),
    )
    area = samples * 4.0 ** blocks["level"][owner]
    layer = listed["layer"][chosen].astype(np.intp)
    return contributions, Places(listed["offset"][chosen], layer, resolution, area)


def likely_worth(each: Contributions, fit: Fit) -> Floats:
    """Return the median worth, whatever the slopes.

    A byte is worth four times as much as one of the plane below. So all depends on how the bytes
    are spread over the planes, and there are two guesses at that. By density, the lowest planes are
    full, and each sparse one above them doubles the mean. By growth, the block's length rises by
    the same factor in every plane.
    """
    by_density = _mean_of_exp(each.dense * math.log(4)) * 2**each.sparse
    growth = np.log1p(each.size / (each.earlier_size + _SEED_BYTES))
    planes = each.dense + each.sparse
    by_growth = _mean_of_exp(planes * math.log(4) - growth) / _mean_of_exp(-growth)
    byte = fit.byte * each.step * by_density**fit.density * by_growth ** (1 - fit.density)
    # The picture's mean is in every low-pass sample, and costs Part 1's coder next to nothing.
    has_mean = each.is_low_pass & (each.earlier_size == 0) & ~each.is_ht
    return np.where(
        has_mean, _LOW_PASS_FULLNESS * each.most, np.minimum(each.size * byte, each.most)
    )


def _mean_of_exp(end: Floats) -> Floats:
    """Return the mean of e to the powers from 0 to `end`."""
    mean: Floats = np.divide(np.expm1(end), end, out=np.ones_like(end), where=end != 0)
    return mean


def worth_range(each: Contributions, doubt_share: Floats, fit: Fit) -> Floats:
    """Return three rows: a low worth, the likely one and a high one, all within the bounds."""
    likely = likely_worth(each, fit)
    # About the most that the bytes can hold: a sign and a bit a plane for samples at the top.
    packed = each.most * each.dense / (each.dense + each.sparse + 1)
    doubt = (
        fit.doubt_of_gap * np.log2(np.maximum(packed / likely, 1))
        + fit.doubt_of_sparse * each.sparse**2
        + fit.doubt_of_few / np.sqrt(each.size)
        + fit.doubt_of_new * (each.earlier_size == 0)
    ) * doubt_share
    doubt = np.minimum(doubt, 2 * _MOST_PLANES)
    most = np.minimum((each.size + HEADER_BYTES) * each.most_byte, each.most)
    least = np.minimum(each.size * each.least_byte, most)
    likely = np.clip(likely, least, most)
    low = np.maximum(likely * 2 ** (-fit.kept_doubt * doubt), least)
    high = np.where(each.is_low_pass, most, np.minimum(likely * 2**doubt, most))
    return np.array([low, likely, high])
