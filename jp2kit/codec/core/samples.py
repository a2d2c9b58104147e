"""Sample formats and rectangles of samples."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np


class SampleFormat(NamedTuple):
    precision: int
    signed: bool

    @property
    def middle(self) -> int:
        return 0 if self.signed else 1 << (self.precision - 1)

    @property
    def limits(self) -> tuple[int, int]:
        half = 1 << (self.precision - 1)
        return self.middle - half, self.middle + half - 1


def narrowest_dtype(formats: Iterable[SampleFormat]) -> np.dtype[Any]:
    return _narrowest_dtype(frozenset(formats))


@lru_cache(maxsize=256)
def _narrowest_dtype(formats: frozenset[SampleFormat]) -> np.dtype[Any]:
    signed = any(each.signed for each in formats)
    bits = max(each.precision + (signed and not each.signed) for each in formats)
    return np.dtype(f"{'i' if signed else 'u'}{1 if bits <= 8 else 2 if bits <= 16 else 4}")


class Rect(NamedTuple):
    """A rectangle of samples, which includes `x0` and `y0` but not `x1` and `y1`."""

    x0: int
    y0: int
    x1: int
    y1: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.y1 - self.y0, self.x1 - self.x0

    @property
    def samples(self) -> int:
        return (self.y1 - self.y0) * (self.x1 - self.x0)

    def subsample(self, dx: int, dy: int) -> "Rect":
        if dx == dy == 1:
            return self
        return Rect(-(-self.x0 // dx), -(-self.y0 // dy), -(-self.x1 // dx), -(-self.y1 // dy))

    def reduce(self, halvings: int) -> "Rect":
        return self.subsample(1 << halvings, 1 << halvings) if halvings else self

    def moved(self, dx: int, dy: int) -> "Rect":
        return Rect(self.x0 + dx, self.y0 + dy, self.x1 + dx, self.y1 + dy)

    def within(self, outer: "Rect") -> tuple[slice, slice]:
        """Return where this lies in an array that holds `outer`."""
        return (
            slice(self.y0 - outer.y0, self.y1 - outer.y0),
            slice(self.x0 - outer.x0, self.x1 - outer.x0),
        )


NOWHERE = Rect(0, 0, 0, 0)
