"""What the bytes of a layer are worth, in mean squared error, by its packet headers alone.

A header gives a block's top bit-plane, and the passes and bytes that the layer adds. The constants
were fitted to the encoder's own measurements on photographs, and then set to overrate a loss.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import WHITE
from jp2kit.codec.core import ALL_LAYERS, Index, Selection, read_main_header
from jp2kit.codec.cuts import error_weights

Floats = NDArray[np.float64]

_MOST_PLANES = 40  # keeps the powers finite in a file with a region of interest, or a false header
_SPARSE_PLANES_OF_PHOTOS = 3.5
_HT_SPARSE_PLANES = 2.5  # typical of a block. An HT block's header does not give its top plane
_GRAY_ERROR = (WHITE / 2) ** 2  # the most that a mid-gray sample can be off by, squared
# Where headers of the first layer are lost, a resolution is judged by the next coarser one.
_WORTH_OF_FINER = 3  # at most, while each of its bytes is worth no more
_BUSIEST_PART = 3  # how much more than its share of the area a part of the picture may be worth
_BYTES_OF_FINER = 3  # in a later layer, a resolution has about this many times the bytes


class Tally(NamedTuple):
    """One layer, by component and resolution."""

    bytes: Floats
    worth: Floats
    dear_byte: Floats  # the worth of a byte, as a mean that is weighted by worth
    damage: Floats  # the share of the picture whose precincts are not whole


class Appraisal:
    """The contributions that an index can use, and what they are worth."""

    def __init__(self, index: Index) -> None:
        self._index, self._header = index, read_main_header(index)
        self._areas = self._header.component_areas()
        self.samples = max(sum(math.prod(each.shape) for each in self._areas), 1)
        self.is_ht = self._header.high_throughput
        peaks = np.array([2.0**each.precision - 1 for each in self._header.components])
        self.component_weights = (WHITE / peaks) ** 2

    @cached_property
    def damage(self) -> dict[tuple[int, int, int], float]:
        """As `Index.damage` gives it."""
        return self._index.damage()[0]

    @cached_property
    def _table(self) -> tuple[NDArray[np.void], NDArray[np.void], NDArray[np.intp]]:
        """The blocks, their contributions, and the block of each contribution."""
        selection = Selection(self._index, self._areas, 0, ALL_LAYERS)
        blocks = selection.blocks()
        owners = np.repeat(np.arange(len(blocks)), blocks["contribution_count"])
        return blocks, selection.contributions(), owners

    def cover(self) -> float:
        """Return the share of the picture that the blocks span, once for each contribution."""
        blocks = self._table[0]
        spans = 4.0 ** blocks["level"] * blocks["width"] * blocks["height"]
        return float((spans * blocks["contribution_count"]).sum()) / max(
            math.prod(self._areas[0].shape), 1
        )

    def most_of_low_pass(self) -> float:
        """Return the most that the low-pass blocks can be worth, by their top planes."""
        blocks = self._table[0]
        blocks = blocks[blocks["resolution"] == 0]
        squares = (
            4.0 ** np.minimum(blocks["planes"], _MOST_PLANES) * blocks["width"] * blocks["height"]
        )
        return float((squares * error_weights(blocks, self.component_weights)).sum()) / self.samples

    def tally(self, layer: int) -> Tally:
        blocks, contributions, owners = self._table
        is_own, is_earlier = contributions["layer"] == layer, contributions["layer"] < layer
        sizes, passes, earlier = (
            np.bincount(owners, contributions[field] * chosen, len(blocks)).astype(float)
            for field, chosen in (("length", is_own), ("passes", is_own), ("passes", is_earlier))
        )
        byte = _worth_of_a_byte(blocks, sizes, passes, earlier, is_ht=self.is_ht)
        byte *= error_weights(blocks, self.component_weights) / self.samples

        shares = self.damage
        top = max([int(blocks["resolution"].max(initial=0)), *(key[1] for key in shares)])
        total, worth, squares, damage = np.zeros((4, len(self._areas), top + 1))
        where = blocks["component"], blocks["resolution"]
        for table, values in ((total, sizes), (worth, sizes * byte), (squares, sizes * byte**2)):
            np.add.at(table, where, values)
        for (component, resolution, whole), share in shares.items():
            damage[component, resolution] += share * (whole <= layer)
        dear = np.divide(squares, worth, out=squares, where=worth > 0)
        return Tally(total, worth, dear, np.minimum(damage, 1))


def _worth_of_a_byte(
    blocks: NDArray[np.void], sizes: Floats, passes: Floats, earlier: Floats, *, is_ht: bool
) -> Floats:
    """Return the squared error, in steps, that a byte saves of those that a layer adds to a block.

    A byte of the last plane saves about that plane's step squared. A dense plane costs a bit a
    sample, so each one above it is worth four times as much. The sparse planes at the top have few
    bytes, and each only doubles the mean.
    """
    is_low_pass = blocks["resolution"] == 0
    last_plane = np.clip(blocks["planes"] - 1 - (earlier + passes - 1) / 3, -1, _MOST_PLANES)
    planes = np.minimum(passes / 3, _MOST_PLANES)
    dense = np.clip(8 * sizes / blocks["width"] / blocks["height"], 1e-6, planes + 1)
    sparse = planes - dense
    if is_ht:
        sparse = np.minimum(sparse, _HT_SPARSE_PLANES * ~is_low_pass)
    mean_of_dense = np.expm1(dense * math.log(4)) / (dense * math.log(4))
    # The picture's mean is in every low-pass sample, so their top planes are unusually cheap.
    has_mean = is_low_pass & (earlier == 0) & (not is_ht)
    # More sparse planes than a photograph has are drawn edges, whose bytes lie in the top ones.
    doublings = 0.5 + 0.9 * sparse + np.maximum(sparse - _SPARSE_PLANES_OF_PHOTOS, 0) + has_mean
    worth: Floats = 2 ** (2 * last_plane + doublings) * mean_of_dense
    return worth


def unseen_in_first_layer(tally: Tally, size: float, least_byte: float, saving: float) -> float:
    """Return a high guess at the worth of `size` bytes whose packet headers are lost.

    They are taken to lie in the dearest damaged resolutions, as far as each can be worth so much.
    `size` is infinite if it is unknown. `least_byte` is the least that a byte is worth, and
    `saving` what the whole layer is.
    """
    places = []  # the worth of a byte, and the most that can be lost there
    for component in np.flatnonzero(tally.damage.any(axis=1)):
        coarser_byte, coarser = math.inf, saving
        for count, seen, dear, damage in zip(
            *(it[component].tolist() for it in tally), strict=True
        ):
            worth, byte = seen, seen / count if count else 0
            if damage:
                guess = max(1.2 * dear, coarser_byte, least_byte)
                whole = max(_WORTH_OF_FINER * coarser, 2 * worth)
                most = whole * min(_BUSIEST_PART * damage, 1)
                places.append((guess, damage * _GRAY_ERROR if guess == math.inf else most))
                byte = byte or guess
                worth = worth / (1 - damage) if count and damage < 0.5 else whole / _WORTH_OF_FINER
            if worth:
                coarser_byte, coarser = byte, worth
    lost = 0.0
    for byte, most in sorted(places, reverse=True):
        if byte * size <= most:
            return lost + byte * size
        lost, size = lost + most, size - most / byte
    return lost + size * least_byte if size < math.inf else lost


def unseen_in_later_layer(tally: Tally, size: float) -> float:
    """Return the likely worth of `size` bytes whose packet headers are lost.

    They are worth as much as the others of their resolution, or else as those of the next coarser.
    If `size` is infinite, because it is unknown, it is guessed from the coarser ones too.
    """
    bytes_worth = tally.worth / np.maximum(tally.bytes, 1)
    dearest, total, squares = float(bytes_worth.max()), 0.0, 0.0
    for component in np.flatnonzero(tally.damage.any(axis=1)):
        coarser_byte, coarser_count = dearest, 10.0
        rows = tally.bytes[component], bytes_worth[component], tally.damage[component]
        for seen, own_byte, damage in zip(*(row.tolist() for row in rows), strict=True):
            count, byte = seen, own_byte
            if damage:
                count = max(seen, _BYTES_OF_FINER * coarser_count)
                byte += (1 - seen / count) * max(coarser_byte - byte, 0)
                total += count * damage * byte
                squares += count * damage * byte**2
            if count:
                coarser_byte, coarser_count = byte, count
    if size == math.inf:
        return total
    return size * (squares / total if total else dearest)
