"""Gives OpenJPEG a codestream, if that would keep it within our limits."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray

from jp2kit.codec.core import INDEX_BYTES_PER_BYTE, Rect, limits
from jp2kit.codec.headers import Codestream
from jp2kit.codec.openjpeg import claims, library
from jp2kit.errors import LimitError

# OpenJPEG sets up all that the headers claim, whatever is asked for. It is allowed twice the memory
# of our own index, and time in proportion to that limit, to the data and to the samples.
_INDEX_BYTES_PER_STEP, _STEPS_PER_BYTE, _SAMPLES_PER_STEP = 128, 16, 16
_PIECE_BYTES = 1 << 22


class Decoder:
    """OpenJPEG on one codestream, which is admitted and copied to a file at the first decode."""

    def __init__(self, codestream: Codestream) -> None:
        self._codestream, self._cleanup = codestream, ExitStack()
        self._path: Path | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def decode(self, area: Rect | None) -> list[NDArray[Any]]:
        """Decode the components in an area of the canvas, or whole."""
        codestream = self._codestream
        if self._path is None:
            _admit(codestream)
            self._path = self._cleanup.enter_context(library.as_file(_pieces(codestream, 0)))
        is_ht = codestream.header.high_throughput
        return library.decode_components(self._path, area=area, high_throughput=is_ht)


def _pieces(codestream: Codestream, overlap: int) -> Iterator[bytes]:
    container = codestream.container
    for start in range(container.start, container.end, _PIECE_BYTES):
        yield container.data.read(start, min(_PIECE_BYTES + overlap, container.end - start))


def _admit(codestream: Codestream) -> None:
    start, size, allowed = codestream.container.start, codestream.size, limits.INDEX_BYTES.value
    samples = sum(each.samples for each in codestream.header.component_areas())
    cost = claims.foresee(_pieces(codestream, claims.LONGEST_STYLE), size, codestream.header)
    if cost.memory > 2 * allowed + INDEX_BYTES_PER_BYTE * size:
        excess = f"about {cost.memory:,} bytes to set up the tiles and code-blocks"
    elif cost.steps > (
        allowed // _INDEX_BYTES_PER_STEP + _STEPS_PER_BYTE * size + samples // _SAMPLES_PER_STEP
    ):
        excess = f"about {cost.steps:,} steps to go through the packets and code-blocks"
    else:
        return
    raise LimitError(
        f"OpenJPEG would take {excess} that the headers claim, more than "
        f"{limits.INDEX_BYTES.variable} allows (at byte {start})"
    )
