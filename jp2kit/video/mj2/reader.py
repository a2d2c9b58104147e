"""Finds the frames of an MJ2 or QuickTime file, from its sample table."""

import struct
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jp2kit.codec.core import Bytes
from jp2kit.codec.jp2 import Box, box
from jp2kit.codec.sources import JP2_SIGNATURE
from jp2kit.errors import FormatError
from jp2kit.video.mj2.edits import Integers, apply_edits
from jp2kit.video.mj2.header import is_image_header
from jp2kit.video.mj2.losses import describe_losses
from jp2kit.video.mj2.movie import VideoTrack, child, find, reporting_damage, top_boxes, tracks_of
from jp2kit.video.mj2.orientation import UPRIGHT
from jp2kit.video.mj2.timing import Timing
from jp2kit.video.mj2.track import aspect_box

_DISPLAY_BOXES = {b"colr", b"pasp", b"clap", b"jsub", b"mdcv", b"clli"}
_SMALLEST_FRAME = 64  # less than SIZ, COD and QCD take


class Samples(NamedTuple):
    """Where the frames that a player shows lie in a file, and what its container says of them."""

    offsets: Integers
    lengths: Integers
    fps: Fraction
    has_sound: bool
    header: bytes = b""  # this and the next two are as in `Track`
    display: bytes = b""
    matrix: bytes = UPRIGHT
    is_ycc: bool = False  # the container says so, where there is no JP2 header box
    rate_varies: bool = False
    losses: tuple[str, ...] = ()  # warnings for whoever writes or sends these frames
    timing: Timing | None = None  # None only in an old pickle
    origin: float | None = 0  # as `Presentation.origin` gives it


def read_samples(data: Bytes) -> Samples | None:
    """Read the sample table. Returns None for another container or codec, or for fragments."""
    top = top_boxes(data)
    if b"moov" not in top and b"jp2c" in top:
        raise FormatError("this is a picture, not a video; for a series, give its folder")
    if b"moov" not in top or top[b"moov"].cut_short:
        if data.read(0, len(JP2_SIGNATURE)) == JP2_SIGNATURE:
            raise FormatError("the file is cut short: its index, the 'moov' box, is missing")
        return None
    if b"moof" in top:
        return None
    with reporting_damage(top[b"moov"]):
        return _read_movie(data, top[b"moov"])


def _read_movie(data: Bytes, movie: Box) -> Samples | None:
    tracks = [VideoTrack(data, movie, each) for each in tracks_of(data, movie, b"vide")]
    track = max(tracks, key=lambda each: each.is_enabled, default=None)
    if track is None or track.entry is None or track.entry.kind != b"mjp2":
        return None
    lengths, presentation = _lengths(data, track.table), track.presentation()
    shown = apply_edits(presentation.edits, *_times(data, track.table, len(lengths)))
    timing = Timing.of_ticks(shown.durations, presentation.timescale)
    headers = [each for each in track.extras() if is_image_header(data, each)]
    display = track.copy_of(_DISPLAY_BOXES)
    if not track.copy_of({b"pasp", b"clap"}) and not presentation.is_interlaced:
        display += aspect_box(track.stretch())
    return Samples(
        _offsets(data, track.table, lengths)[shown.frames],
        lengths[shown.frames],
        timing.fps,
        bool(tracks_of(data, movie, b"soun")),
        box(b"jp2h", headers[0].read(data)) if headers else b"",
        display,
        track.matrix(),
        rate_varies=not timing.is_even,
        timing=timing,
        origin=presentation.origin(timing.seconds),
        losses=describe_losses(
            other_tracks=len(tracks) - 1,
            has_subtitles=any(tracks_of(data, movie, kind) for kind in (b"sbtl", b"subt")),
            is_interlaced=presentation.is_interlaced,
            blank_seconds=presentation.blank_seconds,
            fps=timing.fps,
        ),
    )


def read_rows(body: bytes, columns: int, dtype: str = ">u4") -> Integers:
    """Read a count, and that many rows, after a box's version and flags."""
    count = int.from_bytes(body[4:8])
    return np.frombuffer(body, dtype, count * columns, 8).astype(np.int64).reshape(count, columns)


def _lengths(data: Bytes, table: Box) -> Integers:
    body = find(data, table, b"stsz").read(data)
    common, count = struct.unpack_from(">II", body, 4)
    if 0 < common < _SMALLEST_FRAME or common * count > data.size:
        raise ValueError
    return np.full(count, common, np.int64) if common else read_rows(body[4:], 1)[:, 0]


def read_chunks(data: Bytes, table: Box) -> tuple[Integers, Integers]:
    """Return where each chunk starts, and how many samples it has."""
    is_long = child(data, table, b"co64") is not None
    body = find(data, table, b"co64" if is_long else b"stco").read(data)
    chunks = read_rows(body, 1, ">u8" if is_long else ">u4")[:, 0]
    runs = read_rows(find(data, table, b"stsc").read(data), 3)
    run = np.searchsorted(runs[:, 0], np.arange(len(chunks)) + 1, side="right") - 1
    return chunks, runs[run, 1]


def _offsets(data: Bytes, table: Box, lengths: Integers) -> Integers:
    """Each sample lies after the earlier samples of its chunk."""
    chunks, counts = read_chunks(data, table)
    ends = np.cumsum(counts)
    chunk = np.searchsorted(ends, np.arange(len(lengths)), side="right")
    before = np.cumsum(lengths) - lengths
    offsets: Integers = chunks[chunk] + before - before[(ends - counts)[chunk]]
    return offsets


def _times(data: Bytes, table: Box, frames: int) -> tuple[Integers, Integers]:
    """When each frame starts in the media, and how long it lasts, in ticks."""
    durations = _expanded(read_rows(find(data, table, b"stts").read(data), 2), frames)
    starts = np.cumsum(durations) - durations
    if offsets := child(data, table, b"ctts"):
        starts += _expanded(read_rows(offsets.read(data), 2, ">i4"), frames)
    return starts, durations


def _expanded(runs: Integers, frames: int) -> Integers:
    """Each frame's value, from runs of a count and a value. The last run takes any frames left."""
    if not len(runs):
        return np.zeros(frames, np.int64)
    run = np.searchsorted(np.cumsum(runs[:, 0]), np.arange(frames), side="right")
    values: Integers = runs[np.minimum(run, len(runs) - 1), 1]
    return values
