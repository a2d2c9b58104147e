"""Estimates the memory and time that OpenJPEG would spend on what a codestream's headers claim.

Two parsers can disagree on a malformed header, so this cannot rely on ours, and follows no
structure: whatever looks like COD or COC counts, wherever it stands. Coded data looks like one
about once in 10**14 bytes.
"""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.core import MainHeader

# Measured with OpenJPEG 2.5 by benchmarks/speed/safety.py. It keeps the parameters of every tile,
# and the code-blocks of one tile at a time, at every resolution.
_TILE_BYTES, _TILE_COMPONENT_BYTES = 8900, 1100
_RESOLUTION_BYTES, _PRECINCT_BYTES, _BLOCK_BYTES = 400, 170, 400
# Time is counted in steps. A step is what one packet takes, even after the data has ended.
_BLOCK_STEPS, _BLOCK_VISITS_PER_STEP = 4, 16

_SOT, _QCD = b"\xff\x90\x00\x0a", b"\xff\x5c\x00"
_MOST_RESOLUTIONS, _WHOLE_PRECINCT = 33, 0xFF
LONGEST_STYLE = 64  # more than any COD or COC takes
# Tables A.12, A.15 and A.22. COC names its component in one byte or two.
_CODING = rb"(?P<levels>[\0-\x20])(?P<block>[\0-\x08]{2}).[\0\1]"
_COD = rb"\xff\x52(?=\0(?P<length>[\x0c-\x2d])(?P<flags>[\0-\7]).(?P<layers>..)." + _CODING + b")"
_COC = rb"\xff\x53(?=\0(?P<length>[\x09-\x2b]).{%d}(?P<flags>.)" + _CODING + b")"


class Cost(NamedTuple):
    memory: int  # in bytes, without the samples
    steps: int


class _Styles(NamedTuple):
    """The costliest of each field, over all styles. Sizes are exponents, as (x, y)."""

    parts: int  # SOT segments
    defaults: int  # COD and QCD segments, each of which is copied to every component
    layers: int
    block: NDArray[np.int64]
    precincts: NDArray[np.int64]  # from the largest resolution down


def foresee(pieces: Iterable[bytes], size: int, header: MainHeader) -> Cost:
    """Each piece of the codestream must run on for `LONGEST_STYLE` bytes into the next."""
    styles, components = _find_styles(pieces, header), len(header.components)
    precincts, blocks = _count_in_a_tile(header, styles)
    resolutions = components * len(styles.precincts)
    memory = (
        header.tiles * (_TILE_BYTES + components * _TILE_COMPONENT_BYTES)
        + resolutions * _RESOLUTION_BYTES
        + precincts * _PRECINCT_BYTES * (3 if len(styles.precincts) > 1 else 1)
        + blocks * _BLOCK_BYTES
    )
    visits = blocks * min(styles.layers, size)
    tile = resolutions + precincts * styles.layers + blocks * _BLOCK_STEPS
    tile += visits // _BLOCK_VISITS_PER_STEP
    return Cost(memory, min(header.tiles, styles.parts) * tile + styles.defaults * components)


def _find_styles(pieces: Iterable[bytes], header: MainHeader) -> _Styles:
    found: set[tuple[bytes, bytes]] = set()
    parts, defaults, layers = 0, 0, header.layers
    patterns = (_COD, _COC % (1 + (len(header.components) > 256)))
    for piece in pieces:
        parts, defaults = parts + piece.count(_SOT), defaults + piece.count(_QCD)
        for pattern in patterns:
            for match in re.finditer(pattern, piece, re.DOTALL):
                start, count = match.end("block") + 2, match["levels"][0] + 1
                sizes = piece[start : start + count] if match["flags"][0] & 1 else b""
                found.add((match["block"], sizes.ljust(count, bytes([_WHOLE_PRECINCT]))[::-1]))
                if pattern is _COD:
                    defaults, layers = defaults + 1, max(layers, int.from_bytes(match["layers"]))
    rows = b"".join(
        block + sizes.ljust(_MOST_RESOLUTIONS, bytes([_WHOLE_PRECINCT])) for block, sizes in found
    )
    table = np.frombuffer(rows, np.uint8).reshape(-1, 2 + _MOST_RESOLUTIONS)
    packed = table[:, 2 : 2 + max((len(sizes) for _, sizes in found), default=1)]
    precincts = [part.min(0, initial=15) for part in (packed & 15, packed >> 4)]
    block = table[:, :2].min(0, initial=8).astype(np.int64) + 2
    return _Styles(parts, defaults, layers, block, np.stack(precincts, 1).astype(np.int64))


def _count_in_a_tile(header: MainHeader, styles: _Styles) -> tuple[int, int]:
    """Return the most precincts and code-blocks that a tile can have, wherever it lies."""
    tile = np.minimum(header.tile_size, header.area.shape[::-1])
    kinds = Counter(each.subsampling for each in header.components)
    sizes, repeats = np.ceil(tile / np.array(list(kinds))), np.array(list(kinds.values()))

    def cells(halvings: int, exponents: NDArray[np.int64]) -> int:
        extents = np.ceil(sizes / 2.0**halvings)
        return int((np.ceil((extents - 1) / 2.0**exponents) + 1).prod(1) @ repeats)

    precincts = blocks = 0
    for depth, precinct in enumerate(styles.precincts):
        split = int(depth + 1 < len(styles.precincts))
        precincts += cells(depth, precinct)
        block = np.minimum(styles.block, np.maximum(precinct - split, 0))
        blocks += (3 if split else 1) * cells(depth + split, block)
    return precincts, blocks
