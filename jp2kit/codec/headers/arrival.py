"""What has arrived of each layer of a file."""

import bisect
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from jp2kit._util import merge_ranges
from jp2kit.codec.core import Bytes, Index
from jp2kit.codec.cuts import find_record
from jp2kit.codec.headers.codestream import Lost, open_index
from jp2kit.codec.sources import CODESTREAM_END

_LEAST_GUESS = 1.1  # at the size of a layer that lacks packets, beside the bytes that are known


class Announced(NamedTuple):
    """All that the surviving packet headers announce, usable or not."""

    listing: Index
    whole: int  # how many leading layers lack no packet header
    sizes: Sequence[int]


class Arrival:
    """`whole` is the number of leading layers that are, and `usable` has each layer's bytes."""

    def __init__(self, data: Bytes, lost: Lost) -> None:
        self._data, self._lost = data, merge_ranges(lost, data.size)
        container, self.index = open_index(data, self._lost)
        self.record = record = find_record(self.index.comments(), self.index.layers)
        self.usable: Sequence[int]
        # Most frames arrive whole, and need no packet read.
        if (
            record
            and not self._lost
            and container.end - container.start == record.sizes[-1]
            and container.data.read(container.end - len(CODESTREAM_END), len(CODESTREAM_END))
            == CODESTREAM_END
        ):
            self.whole, self.usable = self.index.layers, record.block_bytes
            return
        self.whole, self.usable = whole, usable = self.index.census()
        if record and sum(usable[:whole]) < sum(record.block_bytes[:whole]):
            # Zeros that were not declared lost read as empty packets.
            self.whole = next(n for n, size in enumerate(record.block_bytes) if usable[n] < size)

    @cached_property
    def sizes(self) -> Sequence[int]:
        """The bytes that each layer was sent with."""
        if self.record:
            return self.record.block_bytes
        return _guess_sizes(self.announced.sizes, self.announced.whole)

    @cached_property
    def announced(self) -> Announced:
        # An index passes over the bodies of packets, so one that is not told of the losses in them
        # lists their blocks as well. A lost tail stays lost, as in a file that is cut there.
        inner = [each for each in self._lost if each[1] < self._data.size]
        left = _without(inner, sorted(self.index.damage()[1])) + self._lost[len(inner) :]
        if left == self._lost:
            return Announced(self.index, self.whole, self.usable)
        index = open_index(Bytes(self._read_erased, self._data.size), left)[1]
        return Announced(index, *index.census())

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
