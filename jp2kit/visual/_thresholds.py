"""Visibility thresholds of code-blocks.

Jiménez-Rodríguez, Aulí-Llinàs, Marcellin and Serra-Sagristà, "Visually Lossless JPEG 2000
Decoder", gives them for 8-bit gray and the 9/7 wavelet, in T.800's scaling. Those serve gray 9/7
images. All others take the table in fitted.json, which is ours; docs/methods.md says how.
"""

import json
from dataclasses import replace
from enum import IntEnum
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import COLOUR_NORMS, band_norms
from jp2kit.visual._table import (
    FLAT_VARIANCE,
    LEVELS,
    ORIENTATIONS,
    Curve,
    Thresholds,
    as_array,
    on_curve,
)

Floats = NDArray[np.float64]

VARIANCE_TABLE = Path(__file__).with_name("variances.json")
FITTED_TABLE = Path(__file__).with_name("fitted.json")
LL, HL, LH, HH = range(4)

# Table I: the lowest and highest threshold and the curve's base, by level from the finest.
_HL_LH = [
    (4.00, 9.81, 25),
    (1.28, 1.74, 50),
    (0.96, 1.24, 100),
    (0.93, 1.12, 200),
    (0.74, 0.97, 400),
]
_HH = [(6.74, 16.04, 15), (1.83, 2.70, 30), (1.22, 1.63, 60), (1.07, 1.41, 120), (1.06, 1.38, 240)]
_LUMA = np.array([[(0.81, 0.81, 2)] * LEVELS, _HL_LH, _HL_LH, _HH])

# These are from the open encoder of Oh, Bilgin and Marcellin's group, at unit gain: its step
# sizes for luma, the growth of its thresholds with variance, and its step sizes for Cb and Cr.
_Y_HL_LH, _Y_HH = [2.04, 0.66, 0.52, 0.37, 0.34], [5.00, 0.95, 0.53, 0.48, 0.37]
_GROWTH_HL_LH = [0.004337, 0.001545, 0.000638, 0.000379, 0.000585]
_GROWTH_HH = [0.039306, 0.002042, 0.001127, 0.000241, 0.000478]
_LINEAR = np.array(
    [
        [[0.63] * LEVELS, _Y_HL_LH, _Y_HL_LH, _Y_HH],
        [[0.0] * LEVELS, _GROWTH_HL_LH, _GROWTH_HL_LH, _GROWTH_HH],
    ]
)
_CB_HL_LH, _CB_HH = [14.50, 6.36, 4.03, 3.26, 1.05], [24.72, 14.77, 11.55, 4.95, 1.05]
_CR_HL_LH, _CR_HH = [6.35, 2.60, 1.23, 0.69, 0.58], [15.49, 7.40, 2.57, 1.25, 0.56]
_CHROMA = {
    "Cb": [[1.32] * LEVELS, _CB_HL_LH, _CB_HL_LH, _CB_HH],
    "Cr": [[0.66] * LEVELS, _CR_HL_LH, _CR_HL_LH, _CR_HH],
}
_BAND_GAINS = np.array([1.0, 2.0, 2.0, 4.0])

# These are ours. A cut of the 5/3 wavelet adds the noise of its rounding to the error, so it takes
# lower thresholds. Our own were fitted to colour, and in gray, which has no error of chroma to add,
# they reach the same quality when higher.
_REVERSIBLE_MARGIN, _GRAY_ALLOWANCE = 0.84, 1.33

# An error in a component of the RCT changes R, G and B less than one in the ICT, by these factors.
_RCT_ALLOWANCE = COLOUR_NORMS[0] / COLOUR_NORMS[1]

_MASKED_LEVELS, _MOST_MASKING = 3, 6.0


class Role(IntEnum):
    """Which thresholds a component takes."""

    LUMA = 0
    CB = 1
    CR = 2
    EXACT = 3  # none: it is never cut, as for alpha


class Scene(NamedTuple):
    """How an image's components are shown to the viewer. The arrays are by component."""

    roles: NDArray[Any]
    units: Floats  # the difference in sample values that makes one step on an 8-bit display
    level_shifts: NDArray[Any]  # added to a band's level, for subsampling and `reduce`
    areas: Floats  # how many pixels a sample covers
    measured: Thresholds | None  # the user's own, which come before any others
    transform_gives_ycc: bool  # where a colour transform is used, its inputs are R, G and B

    @property
    def has_exact_component(self) -> bool:
        return bool((self.roles == Role.EXACT).any())

    @property
    def is_gray(self) -> bool:
        return bool((self.roles != Role.EXACT).sum() == 1)


class View(NamedTuple):
    """How the viewer sees each block."""

    role: NDArray[Any]
    transformed: NDArray[np.bool_]  # from R, G and B
    level: NDArray[Any]  # counted from the finest that is shown
    scale: Floats  # how many of the block's sample units make one of the paper's


class BlockThresholds(NamedTuple):
    """For each block, in its own sample units. A threshold of 0 means that nothing may be cut."""

    base: Floats  # without masking
    ceiling: Floats  # with all the masking that is allowed
    masking_unit: Floats  # scales coefficients to the masking model's units: 8 bits at unit gain
    scale: Floats  # how many of the block's sample units make one of the paper's
    level: NDArray[Any]  # the row of the paper's tables, from 1 to 5
    is_luma: NDArray[np.bool_]

    @property
    def visibility(self) -> NDArray[np.float32]:
        """Rows of (base, ceiling, masking_unit), as the block coder takes them."""
        return np.stack([self.base, self.ceiling, self.masking_unit], axis=1).astype(np.float32)


def luma_threshold(orientation: Any, level: Any, variance: Any) -> Floats:
    """The paper's equation 2: a threshold that rises with the block's variance."""
    lowest, highest, base = np.moveaxis(_LUMA[orientation, level - 1], -1, 0)
    return on_curve(lowest, highest, base, variance)


@lru_cache(maxsize=8)
def _curves(measured: Thresholds | None) -> tuple[Floats, NDArray[np.bool_]]:
    """Return our table with the measured curves in their places, and which places those are."""
    fitted = as_array(Thresholds.load(FITTED_TABLE))
    given = np.full_like(fitted, np.nan) if measured is None else as_array(measured)
    return np.where(np.isnan(given), fitted, given), ~np.isnan(given[..., 0])


def usual_curve(component: str, band: str, level: int) -> Curve:
    """Return what other viewers saw against flat gray, as the first guess of a measurement."""
    curve = Curve(component=component, band=band, level=level, lowest=1, highest=1, base=2)
    orientation = ORIENTATIONS[band][0]
    lowest, highest, base = _LUMA[orientation, level - 1]
    if component != "Y":
        lowest = highest = _BAND_GAINS[orientation] * _CHROMA[component][orientation][level - 1]
    return replace(curve, lowest=lowest, highest=highest, base=base)


def _row(role: Any, orientation: Any, level: Any) -> tuple[Any, Any, Any]:
    """Return the index of a subband in `_curves`."""
    tabled_level = np.where(orientation == LL, LEVELS, np.clip(level, 1, LEVELS))
    return np.minimum(role, Role.CR), orientation, tabled_level - 1


def image_thresholds(
    scene: Scene, role: Any, orientation: Any, level: Any, variance: Any
) -> Floats:
    """Return our thresholds times their subbands' norms, which is their size in the image.

    A subband that the table lacks has the same size as the nearest one that it has.
    """
    row = _row(role, orientation, level)
    lowest, highest, base = np.moveaxis(_curves(scene.measured)[0][row], -1, 0)
    norms: Floats = band_norms()[0, orientation, row[2] + 1]
    return norms * on_curve(lowest, highest, base, variance)


@cache
def _variance_table() -> tuple[float, float, Floats]:
    table = json.loads(VARIANCE_TABLE.read_text())
    sizes = [table["variances"][side] for side in ("32", "64")]
    rows = [[size["HL/LH"], size["HL/LH"], size["HL/LH"], size["HH"]] for size in sizes]
    return table["first_log2_magnitude"], table["steps_per_octave"], np.array(rows)


def estimate_variance(orientation: Any, level: Any, samples: Any, magnitude: Any) -> Floats:
    """Return the mean variance of blocks whose top bit-plane is worth `magnitude`."""
    first, steps_per_octave, table = _variance_table()
    column = np.rint((np.log2(magnitude) - first) * steps_per_octave)
    column = column.clip(0, table.shape[-1] - 1).astype(int)
    variance: Floats = table[(samples > 32 * 32).astype(int), orientation, level - 1, column]
    return variance


def linear_threshold(orientation: Any, level: Any, variance: Any) -> Floats:
    """The threshold in Oh, Bilgin and Marcellin's form, which the rules with masking build on."""
    intercept, slope = _LINEAR[:, orientation, level - 1]
    gain = _BAND_GAINS[orientation]
    result: Floats = gain * intercept + slope * np.minimum(variance, FLAT_VARIANCE) / gain
    return result


def block_views(blocks: NDArray[np.void], scene: Scene) -> View:
    component, reversible = blocks["component"].astype(int), blocks["reversible"] != 0
    role = scene.roles[component]
    transformed = (blocks["transformed"] != 0) & (role != Role.EXACT) & scene.transform_gives_ycc
    irreversible_norm, reversible_norm = band_norms()[:, blocks["orientation"], blocks["level"]]
    scale = scene.units[component] * np.where(reversible, irreversible_norm / reversible_norm, 1)
    scale *= np.where(reversible & transformed, _RCT_ALLOWANCE[np.minimum(component, 2)], 1)
    level = np.clip(blocks["level"] + scene.level_shifts[component], 0, band_norms().shape[2] - 1)
    return View(np.where(transformed, component, role), transformed, level, scale)


def block_thresholds(
    blocks: NDArray[np.void], scene: Scene, *, masking: bool, variances: Floats | None = None
) -> BlockThresholds:
    """Return each block's thresholds, with `masking` for the "pass" rule and the encoder.

    Without true `variances`, they are estimated from each block's top bit-plane.
    """
    role, _, shown_level, scale = block_views(blocks, scene)
    orientation, reversible = blocks["orientation"].astype(int), blocks["reversible"] != 0
    level = np.clip(shown_level, 1, LEVELS)
    if variances is None:
        shift = blocks["roi_shift"]
        top_plane = blocks["planes"] - np.where(blocks["planes"] > shift, shift, 0) - 1
        magnitude = np.ldexp(blocks["step"] / scale, top_plane)
        samples = blocks["width"].astype(int) * blocks["height"]
        variances = estimate_variance(orientation, level, samples, magnitude)
    else:
        variances = variances / scale**2

    is_luma = role == Role.LUMA
    is_masked = masking & is_luma & (level <= _MASKED_LEVELS) & (orientation != LL)
    is_masked &= blocks["roi_shift"] == 0
    is_measured = _curves(scene.measured)[1][_row(role, orientation, level)]
    is_published = scene.is_gray & ~reversible & ~is_measured
    # That rounding is a whole sample, which shows where one is worth several steps of the display.
    coarseness = np.minimum(scene.units[blocks["component"]], 1)
    margin = np.where(reversible, _REVERSIBLE_MARGIN * coarseness, 1)
    margin *= np.where(scene.is_gray & ~is_measured, _GRAY_ALLOWANCE, 1)
    own_level = np.where(orientation == LL, shown_level, np.maximum(shown_level, 1))
    from_image = margin / band_norms()[0, orientation, own_level]

    def at(variance: Any) -> Floats:
        ours: Floats = from_image * image_thresholds(
            scene, role, orientation, shown_level, variance
        )
        if not is_published.any():
            return ours
        published = linear_threshold if masking else luma_threshold
        return np.where(is_published, published(orientation, level, variance), ours)

    base = np.where(role == Role.EXACT, 0, at(variances))
    ceiling = np.where(is_masked, _MOST_MASKING * at(0), base) if masking else base
    return BlockThresholds(
        base * scale, ceiling * scale, 1 / (scale * _BAND_GAINS[orientation]), scale, level, is_luma
    )
