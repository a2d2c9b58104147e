"""Sweeps of size caps through `trim` and `encode`, measured on the decoded pictures."""

import math
import re
import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np

import jp2kit
from jp2kit.codec.cuts import Layering
from jp2kit.codec.encode.rate_control import Encoder
from support.files.pictures import psnr

WELL_FILLED = 0.9
LARGEST_LOSS = 0.2  # dB
ONE_PASS = 64  # bytes; under a tiny cap a single pass can be over a tenth of it


class Point(NamedTuple):
    cap: int
    size: int
    psnr: float

    @property
    def is_filled(self):
        room = self.cap - self.size
        return room <= max((1 - WELL_FILLED) * self.cap, ONE_PASS) or self.psnr == math.inf


class Sweep:
    """`make` turns a cap into a file of `pixels`, which takes `whole` bytes with every pass."""

    def __init__(self, make, pixels, precision, whole):
        self._make, self._pixels, self._precision, self._whole = make, pixels, precision, whole

    @classmethod
    def of_trim(cls, data):
        with warnings.catch_warnings(action="ignore"):
            pixels, precision = jp2kit.decode(data), jp2kit.info(data).precision
        return cls(lambda cap: jp2kit.trim(data, max_bytes=cap), pixels, precision, len(data))

    @classmethod
    def of_encode(cls, pixels, **options):
        def make(cap):
            return jp2kit.encode(pixels, max_bytes=cap, **options)

        whole = len(jp2kit.encode(pixels, **options | {"reversible": None}))
        return cls(make, pixels, options["precision"], whole)

    def point(self, cap):
        with warnings.catch_warnings(action="ignore"):
            data = self._make(cap)
            decoded = jp2kit.decode(data)
        return Point(cap, len(data), float(psnr(decoded, self._pixels, self._precision)))

    def points(self, count):
        """Half of the caps are evenly spaced, and half are evenly so in ratio."""
        ends = self._headers(), self._whole, count // 2 + 2
        caps = np.concatenate([np.linspace(*ends)[1:-1], np.geomspace(*ends)[1:-1]])
        return [self.point(cap) for cap in sorted(caps.astype(int).tolist())]

    def check(self, count):
        points = self.points(count)
        assert [each for each in points if each.size > each.cap] == []
        loss, cap = largest_loss(points)
        assert loss <= LARGEST_LOSS, cap
        # The decoder's rounding can make more passes look worse. Only that excuses a cap unfilled.
        for point in (each for each in points if not each.is_filled):
            with (
                mock.patch.object(Layering, "_stray", return_value=0.0),
                mock.patch.object(Encoder, "_finish_best", _finish_finest),
            ):
                filled = self.point(point.cap)
            assert filled.is_filled
            assert filled.psnr < point.psnr

    def _headers(self):
        """What the headers take, as the error for a cap of one byte tells."""
        try:
            with warnings.catch_warnings(action="ignore"):
                self._make(1)
        except ValueError as error:
            return int(re.search(r"take (\d+)", str(error))[1])
        raise AssertionError("a cap of one byte was met")


def _finish_finest(encoder, finest, *_coarser, finish=Encoder._finish_best):
    return finish(encoder, finest)


def largest_loss(points):
    """The most dB that a cap loses to a smaller one, and that cap."""
    psnrs = np.minimum([each.psnr for each in points], 999)
    losses = np.maximum.accumulate(psnrs) - psnrs
    return losses.max(), points[losses.argmax()].cap
