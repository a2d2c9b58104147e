"""Hands a codestream to OpenJPEG, once it is known to keep the limits."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from jp2kit.codec import limits, openjpeg
from jp2kit.codec.codestream import Codestream
from jp2kit.errors import FormatError, LimitError, UnsupportedError

# OpenJPEG sets up every tile and code-block that the headers claim, whatever is asked for. These
# are round figures for the memory that each takes.
_TILE_BYTES, _TILE_COMPONENT_BYTES, _BLOCK_BYTES = 6000, 1100, 400
_BYTES_PER_BYTE = 64


class Decoded(NamedTuple):
    components: list[NDArray[Any]]
    damage: str | None
    complete: bool


def check_limits(codestream: Codestream, reduce: int) -> tuple[str | None, bool]:
    """Return any damage to the file's structure, and whether that lost data."""
    header, start = codestream.header, codestream.container.start
    limits.check_samples(sum(each.samples for each in header.component_areas(reduce)), start)
    damage, data_lost, blocks = codestream.index.check_structure()
    tile = _TILE_BYTES + len(header.components) * _TILE_COMPONENT_BYTES
    needed = header.tiles * tile + blocks // header.tiles * _BLOCK_BYTES
    if needed > 2 * limits.INDEX_BYTES.value + _BYTES_PER_BYTE * codestream.size:
        raise LimitError(
            f"OpenJPEG would take about {needed:,} bytes to set up the tiles and code-blocks that "
            f"the headers claim, more than {limits.INDEX_BYTES.variable} allows (at byte {start})"
        )
    return damage, data_lost


def decode(codestream: Codestream, reduce: int, layers: int | None) -> Decoded:
    """Decode each component whole, and as much as there is of a file that is cut short."""
    if codestream.lost:
        raise UnsupportedError("HTJ2K is decoded by OpenJPEG, which cannot leave out lost bytes")
    damage, data_lost = check_limits(codestream, reduce)
    if data_lost:
        samples = sum(each.samples for each in codestream.header.component_areas(reduce))
        limits.check_damaged(samples, codestream.size, codestream.container.start)
    try:
        components = openjpeg.decode_components(
            codestream.read(), reduce=reduce, layers=layers, lenient=bool(damage)
        )
    except FormatError as error:
        place = f"; {damage}" if damage else f" (at byte {codestream.container.start})"
        raise FormatError(f"{error}{place}") from None
    return Decoded(components, damage, not data_lost)
