"""Sound tracks that are copied from one MJ2, MOV or MP4 file into another, in any codec."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jp2kit.codec.core import Bytes
from jp2kit.codec.jp2 import Box, box
from jp2kit.video.mj2.edits import EMPTY, Edit, Integers, read_edits
from jp2kit.video.mj2.movie import after_dates, child, find, reporting_damage, top_boxes, tracks_of
from jp2kit.video.mj2.reader import read_chunks, read_rows

_HOLDERS_OF_CHUNKS = {b"mdia", b"minf", b"stbl"}
_OFFSET_BOXES = {b"stco", b"co64"}
_HEADER_TAIL = 60  # bytes of a 'tkhd' box after its duration
_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True, eq=False)
class SoundTrack:
    """A track's boxes and chunks, as they lie in `data`."""

    data: Bytes
    header: bytes  # the contents of its 'tkhd' box
    media: Box
    offsets: Integers
    lengths: Integers
    timescale: int
    edits: tuple[Edit, ...]  # all of normal speed

    @property
    def seconds(self) -> float:
        return sum(each.ticks for each in self.edits) / self.timescale

    @property
    def size(self) -> int:
        """The most bytes that it adds to a file."""
        return int(self.lengths.sum()) + len(self.boxes(0, 0, self.timescale))

    def starting_at(self, seconds: float) -> Self:
        """Edit the track so that this time of its presentation becomes 0."""
        left = round(seconds * self.timescale)
        edits = [Edit(EMPTY, -left, 1)] if left < 0 else []
        for each in self.edits:
            cut = int(min(max(left, 0), each.ticks))
            left -= cut
            if cut < each.ticks:
                edits.append(Edit(each.start + cut * (not each.is_empty), each.ticks - cut, 1))
        return replace(self, edits=tuple(edits))

    def chunks(self) -> Iterator[bytes]:
        for start, length in zip(self.offsets.tolist(), self.lengths.tolist(), strict=True):
            for at in range(0, length, _BLOCK_BYTES):
                yield self.data.read(start + at, min(_BLOCK_BYTES, length - at))

    def boxes(self, number: int, offset: int, movie_timescale: int) -> bytes:
        """Return the 'trak' box of a file that has the chunks end to end from `offset`."""
        scale = movie_timescale / self.timescale
        durations = [round(each.ticks * scale) for each in self.edits]
        entries = b"".join(
            struct.pack(">Qqi", duration, each.start, 1 << 16)
            for duration, each in zip(durations, self.edits, strict=True)
        )
        header = b"\1" + self.header[1:4] + struct.pack(">16xI4xQ", number, sum(durations))
        return box(
            b"trak",
            box(b"tkhd", header + self.header[-_HEADER_TAIL:])
            + box(b"edts", box(b"elst", struct.pack(">B3xI", 1, len(durations)) + entries))
            + self._moved(self.media, offset + np.cumsum(self.lengths) - self.lengths),
        )

    def _moved(self, old: Box, offsets: Integers) -> bytes:
        if old.kind in _OFFSET_BOXES:
            return box(b"co64", len(offsets).to_bytes(8) + offsets.astype(">u8").tobytes())
        if old.kind in _HOLDERS_OF_CHUNKS:
            inner = (self._moved(each, offsets) for each in old.children(self.data))
            return box(old.kind, b"".join(inner))
        return box(old.kind, old.read(self.data))


def read_sound_tracks(data: Bytes) -> list[SoundTrack] | None:
    """Return a file's sound tracks, or None if they cannot all be copied as they are."""
    top = top_boxes(data)
    if b"moov" not in top or top[b"moov"].cut_short or b"moof" in top:
        return None
    with reporting_damage(movie := top[b"moov"]):
        tracks = [_read_track(data, movie, each) for each in tracks_of(data, movie, b"soun")]
    return [each for each in tracks if each] if all(tracks) else None


def _read_track(data: Bytes, movie: Box, track: Box) -> SoundTrack | None:
    media, header = find(data, track, b"mdia"), find(data, track, b"tkhd").read(data)
    table, clock = find(data, media, b"minf", b"stbl"), find(data, media, b"mdhd").read(data)
    sizes, (offsets, counts) = find(data, table, b"stsz").read(data), read_chunks(data, table)
    common = int.from_bytes(sizes[4:8])
    references = find(data, media, b"minf", b"dinf", b"dref").read(data)
    # Old QuickTime files give every sample the size 1, which only the codec can correct.
    if common == 1 or not len(offsets) or not references[19] & 1:  # or the data is in another file
        return None
    lengths = counts * common
    if not common:
        totals = np.append(0, np.cumsum(read_rows(sizes[4:], 1)))
        lengths = np.diff(totals[np.append(0, np.cumsum(counts))])
    is_outside = (np.minimum(offsets, lengths) < 0) | (offsets > data.size - lengths)
    if is_outside.any() or lengths.sum(dtype=float) > data.size or len(header) < _HEADER_TAIL + 24:
        raise ValueError
    timescale, edits = after_dates(clock), tuple[Edit, ...]()
    scale = timescale / after_dates(find(data, movie, b"mvhd").read(data))
    if (holder := child(data, track, b"edts")) and (edit_list := child(data, holder, b"elst")):
        edits = read_edits(edit_list.read(data), scale, 0)
    whole = int(read_rows(find(data, table, b"stts").read(data), 2).prod(axis=1, dtype=float).sum())
    edits = tuple(
        each._replace(ticks=max(whole - each.start, 0)) if math.isinf(each.ticks) else each
        for each in edits or [Edit(0, whole, 1)]
    )
    sound = SoundTrack(data, header, media, offsets, lengths, timescale, edits)
    if sound.seconds >= 1 << 31:
        raise ValueError
    return sound if all(each.rate == 1 for each in edits) else None
