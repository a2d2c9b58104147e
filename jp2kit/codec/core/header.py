"""What the main header of a codestream says."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from jp2kit.codec.core.binding import Index
from jp2kit.codec.core.samples import Rect, SampleFormat

PROGRESSIONS = ("LRCP", "RLCP", "RPCL", "PCRL", "CPRL")
# The mode switches, in the order of their bits in the code-block style (Table A.19).
MODES = ("bypass", "reset", "terminate", "causal", "predictable", "segmentation")
DIVISIONS = (None, "R", "L", "C")  # of a tile into tile-parts, as `jk_division` numbers them
ALL_LAYERS = 65535  # the most that COD can declare


class Component(NamedTuple):
    """A component as SIZ describes it. `subsampling` is (x, y)."""

    precision: int
    signed: bool
    subsampling: tuple[int, int]


@lru_cache(maxsize=256)
def sample_format(component: Component) -> SampleFormat:
    return SampleFormat(component.precision, component.signed)


@dataclass(frozen=True)
class MainHeader:
    profile: int  # Rsiz
    area: Rect
    components: tuple[Component, ...]
    tiles: int
    tile_size: tuple[int, int]
    tile_origin: tuple[int, int]
    progression: str
    layers: int
    levels: int  # the fewest of any component
    block_size: tuple[int, int]
    reversible: bool  # every component
    component_transform: bool
    high_throughput: bool
    packet_markers: frozenset[str]
    modes: tuple[str, ...]  # of the first component
    comments: tuple[str, ...]

    def component_areas(self, reduce: int = 0) -> list[Rect]:
        return [self.area.subsample(*each.subsampling).reduce(reduce) for each in self.components]


def read_main_header(index: Index) -> MainHeader:
    fields = index.main_header()
    return MainHeader(
        profile=fields["profile"],
        area=Rect(*fields["area"]),
        components=tuple(
            Component(each["precision"], each["is_signed"], (each["dx"], each["dy"]))
            for each in fields["components"]
        ),
        tiles=fields["tiles"],
        tile_size=fields["tile_size"],
        tile_origin=fields["tile_origin"],
        progression=PROGRESSIONS[fields["order"]],
        layers=fields["layers"],
        levels=fields["levels"],
        block_size=fields["block_size"],
        reversible=fields["reversible"],
        component_transform=fields["component_transform"],
        high_throughput=fields["high_throughput"],
        packet_markers=frozenset(("SOP",) * fields["sop"] + ("EPH",) * fields["eph"]),
        modes=tuple(name for bit, name in enumerate(MODES) if fields["modes"] >> bit & 1),
        comments=tuple(text for each in index.comments() if (text := each.text) is not None),
    )
