"""What the layer record and the packet headers say of the layers that are not whole."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import WHITE
from jp2kit.codec.core import ALL_LAYERS, Index, MainHeader, Selection, read_main_header
from jp2kit.codec.headers.arrival import Arrival
from jp2kit.codec.headers.shortfall import Roles, ThickLayers, ThinLayer, thick_shortfall
from jp2kit.codec.headers.worth import (
    FITTED,
    Contributions,
    Fit,
    Floats,
    likely_worth,
    list_contributions,
    worth_range,
)

_THIN = 2.5  # the largest ratio of a thin layer's two slopes
# Rate control gives each byte of a layer a worth between the layer's slope and the one before. But
# a perceptual file's slopes are of weighted errors, and nothing says that it is one. So slopes are
# believed only if all but this share of the evidence is within a factor of them.
_STRAYS, _NEAR_FOR_LAYER, _NEAR_FOR_BLOCK = 0.1, 1.3, 2
# A block that falls short of lossless also makes the synthesis round differently, wherever it
# reaches. This is the mean squared error of that, in the samples' own units.
_ROUNDING_ERROR = 0.3


class Thick(NamedTuple):
    layers: ThickLayers
    contributions: Contributions
    roles: Roles
    reach: float  # the share of the picture that their lost blocks span


class Evidence(NamedTuple):
    certain: float  # the error with all but the layers that are surely lost
    thin: list[ThinLayer]
    thick: Thick | None
    rounding: float = 0  # the error that rounding may add

    def errors(self, fit: Fit) -> tuple[float, float]:
        """Return the likely mean squared error, and the worst."""
        parts = [(self.certain, self.certain), *(each.shortfall(fit) for each in self.thin)]
        if self.thick:
            layers, contributions, roles, _ = self.thick
            worths = worth_range(contributions, layers.doubt_share(fit)[roles.row], fit)
            likely, worst = thick_shortfall(layers, roles, worths, fit)
            parts.append((float(likely.sum()), float(worst.sum()) + self.rounding))
        return sum(each[0] for each in parts), sum(each[1] for each in parts)


def gather_evidence(arrival: Arrival, errors: Sequence[float]) -> Evidence:
    """`errors` has the mean squared error with no layer, and after each."""
    record, usable, sizes = arrival.record, arrival.usable, arrival.sizes
    savings = [max(before - after, 0) for before, after in pairwise(errors)]
    damaged = range(arrival.whole, len(usable))
    last = max((layer for layer, each in enumerate(usable) if each), default=-1)
    # A layer that is all lost costs its saving. Before a usable one it may cost rounding too, so it
    # is appraised with the others.
    gone = [n for n in damaged if not usable[n] and (n > last or not sizes[n])]
    certain = errors[-1] + sum(savings[layer] for layer in gone)
    partial = [n for n in damaged if n <= last and usable[n] < sizes[n] and savings[n]]
    if not partial:
        return Evidence(certain, [], None)

    header = read_main_header(arrival.index)
    samples = max(sum(math.prod(each.shape) for each in header.component_areas()), 1)
    slopes = [math.inf, *(each / samples for each in record.slopes)] if record else None
    rounding = max(_ROUNDING_ERROR * float(_component_weights(header).max()) - errors[last + 1], 0)
    thin, thick = [], []
    # How far rounding reaches depends on which blocks are lost, so then no layer counts as thin.
    slopes_suffice = slopes is not None and _savings_fit_slopes(savings, sizes, slopes)
    slopes_suffice = slopes_suffice and not rounding
    for layer in partial:
        if slopes and slopes_suffice and slopes[layer] < _THIN * slopes[layer + 1]:
            missing, ratio = sizes[layer] - usable[layer], slopes[layer] / slopes[layer + 1]
            thin.append(ThinLayer(savings[layer], usable[layer], missing, max(ratio, 1)))
        else:
            thick.append(layer)
    if not thick:
        return Evidence(certain, thin, None)
    found = _read_thick(arrival, header, samples, thick, errors, slopes)
    return Evidence(certain, thin, found, rounding * found.reach)


def _component_weights(header: MainHeader) -> Floats:
    """Return what brings each component's squared errors to the scale of 8 bits."""
    return np.array([(WHITE / (2.0**each.precision - 1)) ** 2 for each in header.components])


def _savings_fit_slopes(savings: list[float], sizes: Sequence[int], slopes: list[float]) -> bool:
    strays = [
        not lower / _NEAR_FOR_LAYER < saving / size < upper * _NEAR_FOR_LAYER
        for saving, size, (upper, lower) in zip(savings, sizes, pairwise(slopes), strict=True)
        if size
    ]
    return sum(strays) <= _STRAYS * len(strays)


def _blocks_fit_slopes(contributions: Contributions) -> bool:
    byte = likely_worth(contributions, FITTED) / contributions.size
    is_stray = byte > contributions.most_byte * _NEAR_FOR_BLOCK
    is_stray |= byte < contributions.least_byte / _NEAR_FOR_BLOCK
    weights = np.sqrt(contributions.size)
    return bool(weights[is_stray].sum() < _STRAYS * weights.sum())


def _read_thick(
    arrival: Arrival,
    header: MainHeader,
    samples: int,
    numbers: list[int],
    errors: Sequence[float],
    slopes: list[float] | None,
) -> Thick:
    announced, areas, sizes = arrival.announced, header.component_areas(), arrival.sizes
    weights = _component_weights(header)
    selection = Selection(announced.listing, areas, 0, ALL_LAYERS)
    contributions, places = list_contributions(
        selection, weights / samples, numbers, is_ht=header.high_throughput
    )
    if announced.listing is not arrival.index:
        selection = Selection(arrival.index, areas, 0, ALL_LAYERS)
    is_usable = np.isin(places.offset, selection.contributions()["offset"])
    row, chosen = np.searchsorted(numbers, places.layer), np.array(numbers)

    least_byte, most_byte = np.zeros(len(chosen)), np.full(len(chosen), math.inf)
    if slopes:
        lower, upper = np.take(slopes, [chosen + 1, chosen])
        bounded = contributions._replace(least_byte=lower[row], most_byte=upper[row])
        if upper.all() and _blocks_fit_slopes(bounded):
            contributions, least_byte, most_byte = bounded, lower, upper

    size, seen = (np.array([it[n] for n in numbers], float) for it in (sizes, announced.sizes))
    unseen, totals = np.maximum(size - seen, 0), list(accumulate(sizes))
    headless = _share_without_headers(announced.listing, chosen, len(areas))
    first_headless = np.argmax(headless > 0, axis=1)
    layers = ThickLayers(
        np.subtract(*np.take(errors, [chosen, chosen + 1])),
        size,
        unseen,
        headless[:, 0],
        least_byte,
        most_byte,
        chosen == next(layer for layer, each in enumerate(sizes) if each),
        (unseen > 0) & (arrival.record is None),
        np.array(
            [_texture(errors[n + 1], totals[n], slopes[n + 1] if slopes else 0) for n in numbers]
        ),
    )
    roles = Roles(row, contributions.size, is_usable, places.resolution + 1 == first_headless[row])

    reach = np.bincount(row, places.area * ~is_usable, len(chosen)) * len(areas) / samples
    reach = reach + headless.max(axis=1)
    return Thick(layers, contributions, roles, min(float(reach.max()), 1))


def _texture(error: float, size: int, slope: float) -> float:
    """Tell a photograph (1) from a drawing (0) by the `size` and `error` that a layer reaches.

    A photograph has ever more samples in each lower plane, so more error is left than as many bytes
    again could save. In a drawing the few samples that count are all in the top planes.
    """
    if not slope:
        return 0
    left = min(error / (size * slope), 1e3) ** 3
    return left / (1 + left)


def _share_without_headers(index: Index, layers: NDArray[np.intp], components: int) -> Floats:
    """Return it by layer and resolution, for the component that has most."""
    damage = index.damage()[0]
    shares = np.zeros((components, len(layers), 1 + max((key[1] for key in damage), default=0)))
    for (component, resolution, whole), share in damage.items():
        shares[component, layers >= whole, resolution] += share
    largest: Floats = shares.max(axis=0)
    return largest
