"""How much of a layer's saving in error is lost: the likely amount, and the worst."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.headers.worth import HEADER_BYTES, Fit, Flags, Floats

_FALL_IN_FIRST_LAYER = 8  # how much less than its guide a byte without a header is usually worth
# Errors in different bands and components partly add up, so a lost low-pass block can cost more
# than its whole layer saved.
_OVERLAP = 1.15
_FEW_BYTES = 16  # so few can be one pass that saved next to nothing, whatever the slopes say
# Bytes without a header that are under this share of their layer can all be of a coarse resolution.
# They are then worth up to half the upper slope, however far that is above the layer's mean.
_COARSE_SHARE = 0.05
_TINY = 1e-100  # stands in for a divisor of 0


class ThinLayer(NamedTuple):
    """A layer whose slopes are so close that its bytes count alike."""

    saving: float
    usable: int  # bytes
    missing: int
    slope_ratio: float

    def shortfall(self, fit: Fit) -> tuple[float, float]:
        """At worst the missing bytes have the upper slope, and the others the middle one."""
        saving, usable, missing, slope_ratio = self
        dear = (missing + HEADER_BYTES) * fit.thin_margin * slope_ratio**0.5
        return saving * missing / (missing + usable), saving * dear / (dear + usable)


class ThickLayers(NamedTuple):
    """A column for each thing that is known of the other layers that are partly lost."""

    saving: Floats
    size: Floats  # in bytes
    unseen: Floats  # the bytes whose packet headers are lost
    unseen_low_pass: Floats  # the largest share of a low-pass band whose headers are
    least_byte: Floats  # the layer's two slopes, or 0 and infinity
    most_byte: Floats
    is_first: Flags
    is_guessed: Flags  # some headers are lost, and no record gives the size
    texture: Floats  # from 0 for a drawing to 1 for a photograph

    def doubt_share(self, fit: Fit) -> Floats:
        """The record's saving pins a later layer down, and texture makes blocks more alike."""
        plain = np.where(self.is_first, 1, fit.later_without)
        textured = np.where(self.is_first, fit.first_with_texture, fit.later_with_texture)
        share: Floats = plain + self.texture * (textured - plain)
        return share


class Roles(NamedTuple):
    """A column for each thing that places a contribution in `ThickLayers`."""

    row: NDArray[np.intp]
    size: Floats
    is_usable: Flags
    is_next_coarser: Flags  # its resolution is the last before those that lack headers


def thick_shortfall(
    layers: ThickLayers, roles: Roles, worths: Floats, fit: Fit
) -> tuple[Floats, Floats]:
    """`worths` is the `worth_range` of the contributions whose headers arrived."""

    def total(values: Floats, chosen: Flags) -> Floats:
        return np.bincount(roles.row, values * chosen, len(layers.saving)).astype(float)

    (low, likely, high), saving, is_lost = worths, layers.saving, ~roles.is_usable
    kept, least_kept = total(likely, roles.is_usable), total(low, roles.is_usable)
    kept_bytes = total(roles.size, roles.is_usable)
    least_kept *= kept_bytes / (kept_bytes + _FEW_BYTES)
    coarser = total(likely, roles.is_next_coarser), total(roles.size, roles.is_next_coarser)
    unseen, most_unseen = _unseen_worth(layers, coarser[0] / np.maximum(coarser[1], 1), fit)
    lost, most_lost = total(likely, is_lost) + unseen, total(high, is_lost) + most_unseen

    # The record's saving scales the worths. The more it has to, the less they are trusted.
    scale = saving / (kept + lost + _TINY)
    most = most_lost * np.maximum(scale, 1 / scale)
    worst = saving * most / (most + least_kept + _TINY)
    worst = np.where(layers.is_guessed, np.maximum(worst, saving - least_kept), worst)
    # The first layer's saving lies mostly in the low-pass band, and says little of the other bands.
    worst_first = np.minimum(most_lost * np.sqrt(np.maximum(scale, 1)), _OVERLAP * saving)
    worst = np.where(layers.is_first, np.where(layers.is_guessed, saving, worst_first), worst)
    worst = np.where(kept_bytes, worst, np.maximum(worst, saving))
    return np.minimum(scale * lost, worst), worst


def _unseen_worth(layers: ThickLayers, coarser_byte: Floats, fit: Fit) -> tuple[Floats, Floats]:
    """Return the likely and the high worth of the bytes whose packet headers are lost.

    They are likely to be worth the layer's mean, and the fewer they are, the further they can be
    above it. In the first layer the worth of a byte falls steeply from one resolution to the next,
    so there the next coarser one is a guide too.
    """
    mean, count = layers.saving / layers.size, np.maximum(layers.unseen, 1)
    is_guided = layers.is_first & (coarser_byte > 0)
    weight = 0.5 + layers.texture * (fit.textured_guide - 0.5)
    guide = np.where(is_guided, coarser_byte**weight * mean ** (1 - weight), mean)
    likely = np.where(is_guided, guide / _FALL_IN_FIRST_LAYER, mean)
    high = np.where(layers.is_first, fit.unseen_first, fit.unseen_later) * guide
    high *= (layers.size / count) ** fit.unseen_power
    high = np.maximum(high, _OVERLAP * layers.saving * np.sqrt(layers.unseen_low_pass) / count)
    may_be_coarse = (count < _COARSE_SHARE * layers.size) & np.isfinite(layers.most_byte)
    high = np.maximum(high, np.where(may_be_coarse, layers.most_byte / 2, 0))
    likely, high = np.clip([likely, high], layers.least_byte, layers.most_byte)
    return likely * layers.unseen, high * (layers.unseen + HEADER_BYTES) * (layers.unseen > 0)
