"""Carries a file's boxes over to a rewritten codestream."""

from collections.abc import Callable
from contextlib import suppress

from jp2kit._metadata import Metadata, Wanted, changed, warn_of_unheld
from jp2kit.codec.cuts import Packing
from jp2kit.codec.headers import Codestream
from jp2kit.codec.jp2 import (
    Box,
    Edit,
    around_codestream,
    box,
    edited_header,
    header_for_jp2,
    pack_metadata,
    rebranded,
    walk_boxes,
    warn_if_unfit_for_jph,
)
from jp2kit.codec.rewrite.metadata_edits import plan_edit
from jp2kit.codec.sources import in_memory
from jp2kit.errors import FormatError, RewriteWarning, UnsupportedError, warn

_JPIP_INDEX = {b"iptr", b"cidx", b"fidx"}  # offsets into the old codestream
_HEADERS = {b"jp2h", b"jpch", b"jplh"}


def carry_boxes(
    codestream: Codestream, reduce: int, high_throughput: bool, wanted: Wanted = None
) -> Callable[[int], tuple[bytes, bytes]]:
    container, data = codestream.container, codestream.file
    if container.format == "j2k":
        if codestream.second_codestream is not None:
            warn("the codestreams after the file's first were left out", RewriteWarning)
        warn_of_unheld(changed(Metadata(), wanted), "a bare codestream", (), "a JP2 file can")
        return Packing.around
    before = list(walk_boxes(data, 0, container.box_offset))
    after: list[Box] = []
    with suppress(FormatError):
        after.extend(walk_boxes(data, container.end, data.size))
    _check_boxes(codestream, {each.kind for each in before + after}, reduce)
    size = codestream.header.area.reduce(reduce).shape
    edit = plan_edit(codestream, reduce, wanted)
    firsts = {each.kind: each for each in reversed(before + after)}
    if b"jp2h" not in firsts and {"icc_profile", "dpi"} & set(edit.fields):
        raise UnsupportedError(
            "the file has no JP2 header box, in which to change a profile or DPI"
        )

    is_converted = high_throughput != codestream.header.high_throughput
    if is_converted and high_throughput and container.format == "jp2":
        warn_if_unfit_for_jph(container)

    def copy(source: Box) -> bytes:
        if is_converted and source.kind == b"ftyp":
            return box(source.kind, rebranded(source.read(data), high_throughput))
        if source.offset in edit.dropped:
            return b""
        if source.kind not in _HEADERS:
            return data.read(source.offset, source.end - source.offset)
        colorspace = codestream.appearance.colorspace
        # JPX's later headers are those of other codestreams and layers.
        own = edit if source is firsts[source.kind] else Edit(Metadata())
        header = edited_header(data, source, own, colorspace, reduce, size)
        if is_converted and source.kind == b"jp2h" and container.format == "jph":
            edited = in_memory(header)
            return header_for_jp2(edited, next(walk_boxes(edited, 0, edited.size)), colorspace)
        return header

    head, tail = (
        b"".join(copy(each) for each in boxes if each.kind not in _JPIP_INDEX)
        for boxes in (before, after)
    )
    # What cannot be read as boxes is kept too.
    return around_codestream(
        head + pack_metadata(edit.metadata, edit.fields),
        tail + data.read(after[-1].end if after else container.end, data.size),
    )


def _check_boxes(codestream: Codestream, kinds: set[bytes], reduce: int) -> None:
    container, data = codestream.container, codestream.file
    if b"ftbl" in kinds or container.data is not data:
        raise UnsupportedError("a file with fragment tables cannot be rewritten")
    if b"jp2c" in kinds and reduce:
        raise UnsupportedError("a file with several codestreams cannot be reduced")
    if b"jp2c" in kinds:
        warn("only the first of the file's codestreams was rewritten", RewriteWarning)
    if kinds & _JPIP_INDEX:
        warn(
            "the JPIP index boxes were left out, since their offsets no longer hold", RewriteWarning
        )
