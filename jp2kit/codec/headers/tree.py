"""The tree of a file's boxes and marker segments, for people who inspect files."""

from collections.abc import Iterable, Iterator
from typing import Any

from jp2kit.codec.core import NESTING
from jp2kit.codec.headers.codestream import Codestream
from jp2kit.codec.jp2 import Box, walk_boxes
from jp2kit.errors import DamageWarning, FormatError, warn

Node = dict[str, Any]

# T.800 Table I.2 and T.801 Table M.6.
_SUPERBOXES = {
    *(b"jp2h", b"res ", b"uinf", b"jpch", b"jplh", b"cgrp", b"ftbl", b"comp", b"asoc", b"drep")
}
# T.800 Table A.2 and T.814 A.3, by the marker's second byte.
_MARKER_NAMES = {
    0x50: "CAP",
    0x51: "SIZ",
    0x52: "COD",
    0x53: "COC",
    0x55: "TLM",
    0x56: "PRF",
    0x57: "PLM",
    0x58: "PLT",
    0x59: "CPF",
    0x5C: "QCD",
    0x5D: "QCC",
    0x5E: "RGN",
    0x5F: "POC",
    0x60: "PPM",
    0x61: "PPT",
    0x63: "CRG",
    0x64: "COM",
    0x90: "SOT",
}
_MARKER_BYTES = 2


def read_tree(codestream: Codestream) -> list[Node]:
    if codestream.container.format == "j2k":
        return list(_codestream_nodes(codestream))
    return _until_damage(_box_nodes(codestream, 0, codestream.file.size, 0))


def _node(name: str, offset: int, end: int, children: Iterable[Node] = ()) -> Node:
    return {"name": name, "offset": offset, "bytes": end - offset, "children": list(children)}


def _until_damage(nodes: Iterable[Node]) -> list[Node]:
    found = []
    try:
        for node in nodes:
            found.append(node)  # noqa: PERF402 (what came before an error is kept)
    except FormatError as error:
        warn(str(error), DamageWarning)
    return found


def _box_nodes(codestream: Codestream, start: int, end: int, depth: int) -> Iterator[Node]:
    for box in walk_boxes(codestream.file, start, end):
        yield _node(
            box.kind.decode("latin-1"), box.offset, box.end, _inside(codestream, box, depth)
        )


def _inside(codestream: Codestream, box: Box, depth: int) -> Iterable[Node]:
    if box.kind == b"jp2c" and box.offset == codestream.container.box_offset:
        return _codestream_nodes(codestream)
    if box.kind in _SUPERBOXES and depth < min(NESTING.value, NESTING.default):
        return _until_damage(_box_nodes(codestream, box.start, box.end, depth + 1))
    return ()


def _codestream_nodes(codestream: Codestream) -> Iterator[Node]:
    index, start = codestream.index, codestream.container.start
    yield _node("SOC", start, start + _MARKER_BYTES)
    yield from _segment_nodes(index.segments()[0])
    for tile, offset, end in index.tile_parts():
        inside = _until_damage(_part_nodes(codestream, offset, end))
        yield _node("tile-part", offset, end, inside) | {"tile": tile}
    if stop := index.find_end():
        yield _node("EOC", stop - _MARKER_BYTES, stop)


def _part_nodes(codestream: Codestream, offset: int, end: int) -> Iterator[Node]:
    segments, body = codestream.index.segments(offset)
    yield from _segment_nodes(segments)
    if body < end:
        yield _node("SOD", body, end)


def _segment_nodes(segments: Iterable[tuple[int, int, int]]) -> Iterator[Node]:
    for code, offset, size in segments:
        yield _node(_MARKER_NAMES.get(code, f"FF{code:02X}"), offset, offset + size)
