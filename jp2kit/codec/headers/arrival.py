"""What has arrived of each layer of a file, and how much of the layer's saving in error is lost."""

import bisect
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from jp2kit._util import merge_ranges
from jp2kit.codec.core import Bytes
from jp2kit.codec.cuts import find_record
from jp2kit.codec.headers.codestream import Lost, open_index
from jp2kit.codec.headers.worth import (
    Appraisal,
    Tally,
    unseen_in_first_layer,
    unseen_in_later_layer,
)
from jp2kit.codec.sources import CODESTREAM_END

# A layer's thickness is the ratio of the errors before and after it.
_THIN = 10 ** (3.5 / 10)  # up to this, its bytes count alike
_LIKE_FIRST = 20  # above this, a later layer is also judged as a first one

# A loss is overrated, since a few blocks can be far from the mean. These margins were set
# to keep benchmarks/papers/estimate_losses.py within 1 dB. Each of the next four is a share that
# is added to a loss, and shrinks as the loss grows beyond the bytes of about one block.
_THIN_CAUTION, _FEW_THIN_BYTES = 0.27, 200
_SMALL_CAUTION, _SMALL_LAYER_BYTES = 1.3, 120  # for a thin layer that is only a few passes
_THICK_CAUTION, _FEW_THICK_BYTES, _MOST_RATIO = 0.12, 500, 30  # times the thickness, up to the last
_FIRST_FEW_CAUTION, _FEW_OF_MANY = 1.6, 0.15  # for a first layer that loses under this share
_FIRST_CAUTION, _HT_CAUTION = 3.0, 2.0  # factors for any loss in a first layer
_LOW_PASS_SHARE = 0.8  # of the most that a lost block can be worth, which is within 1 dB of it
_LEAST_GUESS = 1.1  # at the size of a layer that lacks packets, beside the bytes that are known
_SURE_SHARE = 0.5  # of the worth that the first layer's usable bytes seem to have
# A block that falls short of lossless also makes the synthesis round differently, wherever it
# reaches. This is the mean squared error of that, in the samples' own units.
_ROUNDING_ERROR = 0.25


class _Announced(NamedTuple):
    appraisal: Appraisal
    whole: int  # how many leading layers lack no packet header
    sizes: Sequence[int]


class Arrival:
    """`whole` is the number of leading layers that are, and `usable` has each layer's bytes."""

    def __init__(self, data: Bytes, lost: Lost) -> None:
        self._data, self._lost = data, merge_ranges(lost, data.size)
        container, self._index = open_index(data, self._lost)
        self.record = record = find_record(self._index.comments(), self._index.layers)
        self.usable: Sequence[int]
        # Most frames arrive whole, and need no packet read.
        if (
            record
            and not self._lost
            and container.end - container.start == record.sizes[-1]
            and container.data.read(container.end - len(CODESTREAM_END), len(CODESTREAM_END))
            == CODESTREAM_END
        ):
            self.whole, self.usable = self._index.layers, record.block_bytes
            return
        self.whole, self.usable = whole, usable = self._index.census()
        if record and sum(usable[:whole]) < sum(record.block_bytes[:whole]):
            # Zeros that were not declared lost read as empty packets.
            self.whole = next(n for n, size in enumerate(record.block_bytes) if usable[n] < size)

    def lost_saving(self, layer: int, before: float, after: float) -> float:
        """Return how much is lost of a layer that takes the error from `before` to `after`."""
        if not self.usable[layer]:
            return before - after
        lost = self._lost_of_part(layer, before, after)
        return lost if after else min(lost + self._rounding_error(), before)

    def _lost_of_part(self, layer: int, before: float, after: float) -> float:
        saving, usable = before - after, self.usable[layer]
        missing = self._sizes[layer] - usable
        if missing <= 0 or saving <= 0:
            return 0
        if before > _THIN * after or not any(self._sizes[:layer]):
            return self._lost_of_thick(layer, before, after)
        # The bytes of a thin layer all have nearly one slope, and many of them average out.
        evenness = math.sqrt(1 + missing / _FEW_THIN_BYTES) * max(len(self._damage[0]), 1)
        smallness = 1 / (1 + ((missing + usable) / _SMALL_LAYER_BYTES) ** 2)
        lost = missing * (1 + _THIN_CAUTION / evenness + _SMALL_CAUTION * smallness)
        return saving * lost / (lost + usable)

    def _lost_of_thick(self, layer: int, before: float, after: float) -> float:
        saving = before - after
        appraisal, announced = self._appraisal, self._announced
        arrived = appraisal.tally(layer)
        seen = arrived if announced.appraisal is appraisal else announced.appraisal.tally(layer)
        kept = float(arrived.worth.sum())
        lost = max(float(seen.worth.sum()) - kept, 0)
        unseen: float = max(self._sizes[layer] - announced.sizes[layer], 0)
        if unseen and not self.record:
            unseen = math.inf
        if not seen.damage.any():
            seen.damage[:] = 1  # any bytes that are unseen were not declared, and can be anywhere
        if not kept:
            return saving
        if not any(self._sizes[:layer]):
            return self._lost_of_first(layer, saving, seen, kept, lost, unseen)
        likely = lost + unseen_in_later_layer(seen, unseen)
        ratio = before / max(after, before / _MOST_RATIO)
        likely *= 1 + _THICK_CAUTION * ratio / self._evenness(layer)
        share = likely / (likely + kept)
        if before > _LIKE_FIRST * max(after, 1):
            return max(saving * share, self._lost_of_first(layer, saving, seen, kept, lost, unseen))
        return saving * share

    def _lost_of_first(
        self, layer: int, saving: float, seen: Tally, kept: float, lost: float, unseen: float
    ) -> float:
        """`kept` and `lost` are the worth of the contributions that `seen` lists."""
        appraisal, announced = self._appraisal, self._announced
        few = max(1 - (1 - self.usable[layer] / self._sizes[layer]) / _FEW_OF_MANY, 0)
        lost *= _FIRST_CAUTION * (1 + _FIRST_FEW_CAUTION * few / self._evenness(layer))
        # A flat low-pass block costs few bytes, however much it is worth.
        low_pass = announced.appraisal.most_of_low_pass() - appraisal.most_of_low_pass()
        lost = max(lost, _LOW_PASS_SHARE * low_pass)
        if unseen:
            slope = self.record.slopes[layer] / appraisal.samples if self.record else 0
            lost += unseen_in_first_layer(seen, unseen, 2 * slope, saving)
        caution = _HT_CAUTION if appraisal.is_ht else 1
        lost = min(caution * lost, saving)
        # The low-pass blocks are worth far more than all others, and known only roughly. So what
        # is kept may limit the loss, but does not scale it down.
        most = saving - _SURE_SHARE * min(kept, saving) / caution
        return max(saving * lost / (lost + kept), min(lost, most))

    def _evenness(self, layer: int) -> float:
        """Return about the root of how many blocks of a thick layer are lost."""
        return math.sqrt(1 + (self._sizes[layer] - self.usable[layer]) / _FEW_THICK_BYTES)

    def _rounding_error(self) -> float:
        announced = self._announced.appraisal
        unseen = max(announced.damage.values(), default=0)
        rounding = _ROUNDING_ERROR * min(announced.cover() - self._appraisal.cover() + unseen, 1)
        return rounding * float(self._appraisal.component_weights.max())

    @cached_property
    def _sizes(self) -> Sequence[int]:
        if self.record:
            return self.record.block_bytes
        return _guess_sizes(self._announced.sizes, self._announced.whole)

    @cached_property
    def _damage(self) -> tuple[dict[tuple[int, int, int], float], list[tuple[int, int]]]:
        return self._index.damage()

    @cached_property
    def _appraisal(self) -> Appraisal:
        return Appraisal(self._index)

    @cached_property
    def _announced(self) -> _Announced:
        """All that the surviving packet headers announce.

        An index passes over the bodies of packets, so one that is not told of the losses in them
        lists their blocks as well.
        """
        # A lost tail stays lost, so that it gives the estimate of a file that is cut there.
        inner = [each for each in self._lost if each[1] < self._data.size]
        left = _without(inner, sorted(self._damage[1])) + self._lost[len(inner) :]
        if left == self._lost:
            return _Announced(self._appraisal, self.whole, self.usable)
        index = open_index(Bytes(self._read_erased, self._data.size), left)[1]
        return _Announced(Appraisal(index), *index.census())

    def _read_erased(self, offset: int, length: int) -> bytes:
        """Read with zeros for the lost bytes, in which a search for markers must find none."""
        found, end = bytearray(self._data.read(offset, length)), offset + length
        first = bisect.bisect_right(self._lost, offset, key=lambda each: each[1])
        last = bisect.bisect_left(self._lost, end, key=lambda each: each[0])
        for start, stop in self._lost[first:last]:
            begin, finish = max(start, offset) - offset, min(stop, end) - offset
            found[begin:finish] = bytes(finish - begin)
        return bytes(found)


def _without(ranges: list[tuple[int, int]], gaps: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the parts of `ranges` outside `gaps`. Each list is in order, and has no overlaps."""
    left, first = [], 0
    for start, stop in ranges:
        rest = start
        while first < len(gaps) and gaps[first][0] < stop:
            gap_start, gap_stop = gaps[first]
            if gap_start > rest:
                left.append((rest, gap_start))
            rest = max(rest, gap_stop)
            if gap_stop > stop:
                break
            first += 1
        if rest < stop:
            left.append((rest, stop))
    return left


def _guess_sizes(usable: Sequence[int], whole: int) -> list[int]:
    """Guess each layer's bytes, by assuming that the growth of the last whole layers goes on."""
    sizes, total = list(usable[:whole]), sum(usable[:whole])
    span = min(whole - 1, 2)
    earlier = sum(usable[: whole - span]) if span > 0 else 0
    growth = (total / earlier) ** (1 / span) if earlier else 2.0
    for arrived in usable[whole:]:
        guess = round(min(total * (growth - 1), 1e15)) if total else 2 * arrived
        sizes.append(max(guess, math.ceil(_LEAST_GUESS * arrived)))
        total += sizes[-1]
    return sizes
