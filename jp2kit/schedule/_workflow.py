"""The steps from a file to its schedule, with the defaults of `jp2kit schedule`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.decode import info
from jp2kit.codec.rewrite import repack
from jp2kit.schedule._audience import optimize
from jp2kit.schedule._changes import Changes
from jp2kit.schedule._curves import measure_psnr
from jp2kit.schedule._files import bake, extract
from jp2kit.schedule._greedy import fused_greedy
from jp2kit.schedule._profile import profile

_LAYER_PSNRS = range(16, 58, 2)  # for a source that has one layer


class ViewerGroup(NamedTuple):
    """A group of an audience, in the form that `optimize` takes."""

    display: str
    min_bytes: int
    max_bytes: int | None
    share: float


class Checkpoint(NamedTuple):
    """What one display shows at one rate. A PSNR is None where it shows no error."""

    display: str
    bytes: int
    psnr: float | None
    full_order_psnr: float | None  # with the best order for full size instead


class FileSchedule:
    """Profiles a file, and optimises its order for an audience.

    Without `groups`, viewers have the display `low` below `switch_at` bytes and full size above.
    A file of one layer is first given more, since its orders would be coarse.
    """

    def __init__(
        self,
        data: bytes,
        reference: NDArray[Any] | None,
        *,
        low: str,
        switch_at: int | None,
        groups: list[ViewerGroup],
    ) -> None:
        source = info(data)
        self.relayered = source.layers == 1 and not source.high_throughput
        if self.relayered:
            data = repack(data, layer_psnr=list(_LAYER_PSNRS), markers=())
        wanted = [each.display for each in groups] or [low]
        self.displays = list(dict.fromkeys([*wanted, "full"]))
        self.profile = profile(data, reference=reference, measures=self.displays)
        self.total_bytes = max(int(self.profile.sizes.sum()), 1)
        self.audience = groups or self._two_groups(low, switch_at, math.prod(source.shape[:2]))
        self.order = optimize(self.profile, self.audience)
        switch = self.rates_of(self.audience[0])[1]
        self.changes = None if groups else Changes(self.profile, low, switch)

    def write(self, max_bytes: int | None) -> bytes:
        if max_bytes is None:
            return bake(self.profile, self.order)
        return extract(self.profile, self.order, max_bytes)

    def rates_of(self, group: ViewerGroup) -> tuple[int, int]:
        """Return a group's lowest and highest rate, within the file."""
        most = self.total_bytes if group.max_bytes is None else group.max_bytes
        return min(group.min_bytes, self.total_bytes), min(most, self.total_bytes)

    def checkpoints(self) -> list[Checkpoint]:
        """Decode at the quartiles of each group's rates."""
        orders, found = (self.order, fused_greedy(self.profile, "full")), []
        for group in filter(lambda each: each.share, self.audience):
            rates = np.unique(np.linspace(*self.rates_of(group), 5)[1:-1].astype(int)).tolist()
            curves = (measure_psnr(self.profile, each, rates)[group.display] for each in orders)
            ours, usual = (
                [None if psnr == math.inf else psnr for psnr in curve.tolist()] for curve in curves
            )
            found += [
                Checkpoint(group.display, *row) for row in zip(rates, ours, usual, strict=True)
            ]
        return found

    def _two_groups(self, low: str, switch_at: int | None, pixels: int) -> list[ViewerGroup]:
        """Spread the rates evenly over the file, as the paper does."""
        total = self.total_bytes
        usual = min(pixels // 8, total // 2)
        switch = min(usual if switch_at is None else switch_at, total)
        return [
            ViewerGroup(low, 0, switch, switch / total),
            ViewerGroup("full", switch, total, 1 - switch / total),
        ]
