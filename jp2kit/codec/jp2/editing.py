"""Rewrites a header box for another size, ICC profile or DPI."""

import struct
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from jp2kit._metadata import Metadata
from jp2kit.codec.core import Bytes
from jp2kit.codec.jp2.colour_spaces import ANY_ICC, OTHER_RGB, RESTRICTED_ICC
from jp2kit.codec.jp2.reading import read_resolution
from jp2kit.codec.jp2.structure import Box
from jp2kit.codec.jp2.writing import box, colour_specification, has_rights, resolution

_PROFILED = (RESTRICTED_ICC, ANY_ICC)
_IPR = 13  # the offset of that field in the image header box
_Children = list[tuple[bytes, bytes]]


class Edit(NamedTuple):
    """A change to a file's metadata. The boxes of all other fields stay, byte for byte."""

    metadata: Metadata
    fields: tuple[str, ...] = ()  # those of `metadata` that are to be written
    dropped: Collection[int] = ()  # the offsets of the boxes that held them


def edited_header(
    data: Bytes, header: Box, edit: Edit, colorspace: str, reduce: int, shape: tuple[int, int]
) -> bytes:
    """Return a JP2 header box, or one of JPX's, for a picture that is reduced to this `shape`."""
    if not reduce and not edit.fields:
        return data.read(header.offset, header.end - header.offset)
    kept = (each for each in header.children(data) if each.offset not in edit.dropped)
    children = [(each.kind, _contents(data, each, reduce, shape)) for each in kept]
    if "icc_profile" in edit.fields:
        children = _with_profile(header.kind, children, edit.metadata.icc_profile, colorspace)
    if "dpi" in edit.fields:
        children = [each for each in children if each[0] != b"res "]
        if edit.metadata.dpi and header.kind == b"jp2h":
            children.append((b"res ", box(b"resc", resolution(*edit.metadata.dpi))))
    if "boxes" in edit.fields:
        flag = bytes([has_rights(edit.metadata)])
        children = [
            (kind, body[:_IPR] + flag if (kind, len(body)) == (b"ihdr", _IPR + 1) else body)
            for kind, body in children
        ]
    return box(header.kind, b"".join(box(*each) for each in children))


def _contents(data: Bytes, source: Box, reduce: int, shape: tuple[int, int]) -> bytes:
    if reduce and source.kind == b"ihdr":
        return struct.pack(">II", *shape) + source.read(data)[8:]
    if reduce and source.kind == b"res ":
        inner = source.children(data)
        return b"".join(box(each.kind, _reduced_resolution(data, each, reduce)) for each in inner)
    return source.read(data)


def _reduced_resolution(data: Bytes, source: Box, reduce: int) -> bytes:
    with suppress(struct.error, ZeroDivisionError):
        if source.kind in (b"resc", b"resd") and (dpi := read_resolution(source.read(data))):
            return resolution(dpi[0] / 2**reduce, dpi[1] / 2**reduce)
    return source.read(data)


def _with_profile(
    kind: bytes, children: _Children, profile: bytes | None, colorspace: str
) -> _Children:
    """Without a profile, a colour space that the file also names by its number stays."""
    kinds = [each for each, _ in children]
    others = [each for each in children if each[0] not in (b"colr", b"cgrp")]
    if kind != b"jp2h":  # JPX's colour group would override the JP2 header's colours
        return others
    named = [each for each in children if each[0] == b"colr" and each[1][:1] not in _PROFILED]
    if profile is not None or not named:
        colorspace = "rgb" if colorspace in OTHER_RGB else colorspace  # the profile says which
        named = [(b"colr", colour_specification(colorspace, profile))]
    place = kinds.index(b"colr") if b"colr" in kinds else 1 + (b"bpcc" in kinds[:2])
    return [*others[:place], *named, *others[place:]]
