"""The size of a file as its layers are added, and the checks of a file that has a cap."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from jp2kit.codec import core
from jp2kit.codec.core import Cut
from jp2kit.codec.cuts.coded_image import CodedImage
from jp2kit.codec.cuts.layering import Layering
from jp2kit.codec.cuts.packing import Packing
from jp2kit.errors import LimitError, warn


class FileSize:
    """Follows a `Layering`. Without tile-parts, each question takes the time of only one layer."""

    def __init__(
        self, coded: CodedImage, layering: Layering, packing: Packing, recorded_layers: int
    ) -> None:
        self._coded, self._layering, self._packing = coded, layering, packing
        self._recorded_layers, self._counted = recorded_layers, 0
        self._counter: core.LayerCounter | None = None
        self._empty_layer = self._size = 0
        if recorded_layers != 1 and packing.tile_parts:
            # The second layer can bring more tile-parts than any later one.
            counts = range(1, min(recorded_layers, 3) + 1)
            sizes = [coded.size([coded.nothing] * n, packing, recorded_layers) for n in counts]
            self._empty_layer = max((b - a for a, b in pairwise(sizes)), default=0)
        elif recorded_layers != 1:
            with_empty_layer = coded.size([coded.nothing], packing, recorded_layers)
            self._counter = core.LayerCounter(
                coded.selection, coded.table, packing.markers, packing.precincts
            )
            self._empty_layer = self._counter.count(coded.nothing, add=False)
            self._size = with_empty_layer - self._empty_layer

    def with_layer(self, cut: Cut) -> int:
        """Return the size if `cut`, which includes the last layer, were the next and last one."""
        if self._counter is None:  # only the writer knows HT blocks and tile-parts
            return self._coded.size(
                [*self._layering.cuts, cut], self._packing, self._recorded_layers
            )
        for added in self._layering.cuts[self._counted :]:
            self._size += self._counter.count(added, add=True)
            self._counted += 1
        return self._size + self._counter.count(cut, add=False)

    def leaving_room(self, caps: Sequence[int]) -> list[int]:
        """Lower each layer's cap until the later layers, even if empty, keep within theirs."""
        lowered = list(caps)
        for layer in reversed(range(len(caps) - 1)):
            lowered[layer] = min(caps[layer], lowered[layer + 1] - self._empty_layer)
        return lowered


def has_room_for_parts(coded: CodedImage, layers: int, packing: Packing) -> bool:
    """Whether each tile's parts are within the 255 that SOT can count."""
    try:
        coded.size([coded.nothing] * layers, packing, 0)
    except LimitError:
        coded.size([coded.nothing] * layers, replace(packing, tile_parts=None), 0)  # another limit?
        return False
    return True


def check_capped(
    size: int, cap: int, cut: Cut, layering: Layering, category: type[Warning]
) -> None:
    """Check a finished file whose last cut was chosen for `cap`, and warn of what did not fit."""
    if size > cap:
        raise AssertionError(f"rate control gave {size} bytes for a cap of {cap}")
    # A cap of exactly the headers' size, which our error names, can only mean an empty file.
    if size < cap and not cut.any() and layering.has_passes:
        warn(
            f"the headers take {size} of the {cap} bytes, and no coded data fits in the rest: "
            "the picture is flat gray",
            category,
        )
    elif not layering.holds_mask(cut):
        warn(
            f"{cap} bytes leave no room to keep the alpha mask exact, so it has values between its "
            "two: allow more",
            category,
        )
