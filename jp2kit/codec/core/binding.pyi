from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.core.comments import Comment
from jp2kit.codec.core.pass_table import PassTable

BLOCK: np.dtype[np.void]
BIN_PACKET: np.dtype[np.void]
OUTCOME: np.dtype[np.void]
BLOCKS_PER_PACKET: int
INDEX_BYTES_PER_BYTE: int
UNREAD_PARTS: int
UNREAD_PACKETS: int

def best_simd_level() -> int: ...
def kernel_table(simd_level: int) -> int: ...

class Bytes:
    size: int
    is_lazy: bool
    def __init__(
        self, origin: int | bytes | memoryview | Callable[[int, int], bytes], size: int
    ) -> None: ...
    def read(self, offset: int, length: int) -> bytes: ...

class Index:
    data: Bytes
    layers: int
    has_tlm: bool
    def __init__(
        self, data: Bytes, start: int, end: int, lost: NDArray[np.uint64] | None = None
    ) -> None: ...
    def precincts(self) -> list[tuple[int, int]]: ...
    def comments(self) -> list[Comment]: ...
    def census(self) -> tuple[int, list[int]]: ...
    def damage(self) -> tuple[dict[tuple[int, int, int], float], list[tuple[int, int]]]: ...
    def main_header(self) -> dict[str, Any]: ...
    def find_end(self) -> int | None: ...
    def part_style(self) -> tuple[int, bool, bool]: ...
    def tile_parts(self) -> list[tuple[int, int, int]]: ...
    def segments(
        self, part_offset: int | None = None
    ) -> tuple[list[tuple[int, int, int]], int]: ...
    def expect_every_layer(self) -> None: ...
    def is_lossless(self, none_dropped: bool = False) -> bool | None: ...

class Selection:
    index: Index
    reduce: int
    fewest_levels: int
    header_bytes: int
    has_plt: bool
    complete: bool
    damage: str | None
    def __init__(
        self,
        index: Index,
        windows: Sequence[tuple[int, int, int, int]] | None,
        reduce: int,
        layers: int,
        aim: int = ...,
        *,
        area: tuple[int, int, int, int] | None = None,
    ) -> None: ...
    def unread(self) -> NDArray[np.int64]: ...
    def contributions(self) -> NDArray[np.void]: ...
    def blocks(self) -> NDArray[np.void]: ...

def tabulate_passes(selection: Selection) -> PassTable: ...
def layer_cuts(selection: Selection, layers: int) -> NDArray[np.uint8]: ...

class CoefficientCache:
    def __init__(self, selection: Selection) -> None: ...

class Picture:
    outcomes: NDArray[np.void]
    damage: str | None
    def __init__(
        self,
        selection: Selection,
        cut: NDArray[np.uint8],
        visibility: NDArray[np.float32] | None,
        planes: Sequence[NDArray[Any]] | None,
        cache: CoefficientCache | None = None,
        window: tuple[int, int, int, int] | None = None,
    ) -> None: ...
    def survey(self, passes: PassTable, threads: int, simd_level: int) -> None: ...
    def recode(
        self, high_throughput: bool, every_cut: bool, threads: int, simd_level: int
    ) -> Selection: ...

def decode(pictures: list[Picture], threads: int, simd_level: int) -> None: ...
def encode(
    selection: Selection,
    planes: Sequence[NDArray[Any]] | Callable[[tuple[int, int, int, int]], Sequence[NDArray[Any]]],
    cache: CoefficientCache | None,
    visibility: NDArray[np.float32] | None,
    threads: int,
    simd_level: int,
    *,
    measures: bool = False,
    strip_rows: int = 0,
) -> tuple[PassTable, NDArray[np.float32], NDArray[np.float32]]: ...
def blank_header(
    size: tuple[int, int],
    tile_size: tuple[int, int],
    components: Sequence[tuple[int, bool, tuple[int, int]]],
    steps: Sequence[Sequence[tuple[int, int]]],
    *,
    levels: int,
    block: tuple[int, int],
    precincts: Sequence[tuple[int, int]],
    reversible: Sequence[bool],
    component_transform: bool,
    guard_bits: int,
    high_throughput: bool,
    modes: int,
) -> bytes: ...
def main_header_end(codestream: bytes) -> int: ...
def outline_tile_part(data: bytes, offset: int) -> tuple[int, int, int, bool] | None: ...
def comment_segment(comment: Comment) -> bytes: ...
def tile_part_header(tile: int, segments: bytes, body_length: int) -> bytes: ...

END_MARKER: bytes

class Ledger: ...

class Writing:
    def __init__(
        self,
        selection: Selection,
        table: PassTable,
        cuts: NDArray[np.uint8],
        *,
        order: int,
        markers: Collection[str],
        division: int,
        interleaves: bool,
        precincts: Sequence[tuple[int, int]],
        comments: Sequence[Comment],
    ) -> None: ...
    def write(
        self,
        around: Callable[[int], tuple[bytes, bytes]] | None,
        sink: Callable[[bytes], object] | None = None,
        ledger: Ledger | None = None,
    ) -> tuple[bytes, int, NDArray[np.uint64]]: ...
    def main_header(self, ledger: Ledger) -> bytes: ...

def squared_error(a: NDArray[Any], b: NDArray[Any], simd_level: int) -> float: ...
def list_packets(selection: Selection) -> tuple[NDArray[np.void], NDArray[np.uint32]]: ...
def header_bin(index: Index, tile: int | None, with_changes: bool) -> bytes: ...
def selected_tiles(selection: Selection) -> list[int]: ...
def precinct_bins(selection: Selection) -> NDArray[np.void]: ...
def bin_packets(selection: Selection, layers: int) -> tuple[NDArray[np.void], bytes]: ...
def join_bins(
    index: Index,
    tile: int,
    ids: NDArray[np.int64],
    starts: NDArray[np.int64],
    received: bytes,
    budget: int,
) -> tuple[bytes, bool]: ...
def gather(
    file: Bytes, extra: bytes, offsets: NDArray[np.int64], lengths: NDArray[np.int64]
) -> bytes: ...
def index_memory(index: Index) -> int: ...
def contribution_profits(
    selection: Selection,
    cache: CoefficientCache,
    views: Sequence[
        tuple[NDArray[np.float32], NDArray[np.float32], float, NDArray[np.float32] | None]
    ],
    simd_level: int,
) -> NDArray[np.float64]: ...

class LayerCounter:
    def __init__(
        self,
        selection: Selection,
        table: PassTable,
        markers: Collection[str],
        precincts: Sequence[tuple[int, int]],
    ) -> None: ...
    def count(self, cut: NDArray[np.uint8], add: bool) -> int: ...

class Curves:
    slopes: NDArray[np.float64]
    def __init__(
        self,
        table: PassTable,
        sizes: NDArray[np.float64],
        errors: NDArray[np.float64],
    ) -> None: ...
    def set_steps(self, blocks: NDArray[np.uint32], passes: NDArray[np.uint8]) -> None: ...
    def advance_by_bytes(
        self, cut: NDArray[np.uint8], budget: float, frozen: NDArray[np.bool_]
    ) -> int: ...
    def advance_by_error(self, cut: NDArray[np.uint8], needed: float, slack: float) -> int: ...
