"""Writes a Motion JPEG 2000 file (T.802) with one video track, and any sound after its frames."""

import io
import itertools
import struct
from array import array
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np

from jp2kit.codec.jp2 import box, box_header, walk_boxes
from jp2kit.codec.sources import JP2_SIGNATURE, in_memory
from jp2kit.video.mj2.orientation import UPRIGHT
from jp2kit.video.mj2.sound import SoundTrack
from jp2kit.video.mj2.timing import Timing
from jp2kit.video.mj2.track import Track

SAMPLE_OVERHEAD = len(box_header(b"jp2c", 0))  # a sample is a codestream in a box
# The most that the index takes for a frame, and for a run of frames that last equally long.
INDEX_BYTES_PER_FRAME, INDEX_BYTES_PER_RUN = 12, 8
_WIDER_TIMES = 36  # more bytes in the three headers, if the duration needs 64 bits
_START = JP2_SIGNATURE + box(b"ftyp", b"mjp2\0\0\0\0mjp2")
_LONG_HEADER = struct.Struct(">I4sQ")
_ONE, _72_DPI = 1 << 16, 72 << 16  # in 16.16 fixed point
_ENABLED_AND_IN_MOVIE, _IN_THIS_FILE = 3, 1
_UNDETERMINED_LANGUAGE = 0x55C4
_DEPTHS = {1: 0x28, 2: 0x20, 4: 0x20}  # by components: gray, or with alpha
_COLOUR_DEPTH = 0x18
_SOUND_TIMESCALE = 48_000
_Runs = list[tuple[int, int]]  # a number of frames, and the ticks that each lasts


def write_mj2(
    file: BinaryIO,
    track: Track,
    codestreams: Iterable[bytes],
    timing: Timing | None = None,
    sound: Sequence[SoundTrack] = (),
) -> int:
    """Write frames as they come, keeping only their sizes. Returns how many there were.

    Without `timing` they follow the track's frame rate. It may time more frames than come.
    """
    sizes = write_samples(file, codestreams)
    write_index(file, track, sizes, timing, sound)
    return len(sizes)


def write_samples(file: BinaryIO, codestreams: Iterable[bytes]) -> "array[int]":
    """Begin a file with its frames, and return the size of each sample."""
    file.write(_START + bytes(_LONG_HEADER.size))
    return array("I", (file.write(box(b"jp2c", each)) for each in codestreams))


def write_index(
    file: BinaryIO,
    track: Track,
    sizes: "array[int]",
    timing: Timing | None = None,
    sound: Sequence[SoundTrack] = (),
) -> None:
    """Finish the file that `write_samples` began."""
    sound_bytes = sum(file.write(chunk) for each in sound for chunk in each.chunks())
    file.write(_movie(track, sizes, timing, sound))
    file.seek(len(_START))
    file.write(_LONG_HEADER.pack(1, b"mdat", _LONG_HEADER.size + sum(sizes) + sound_bytes))


def fixed_bytes(track: Track) -> int:
    """The most that a file takes besides its samples and its index's entries."""
    file = io.BytesIO()
    write_mj2(file, track, [b""])
    return len(file.getvalue()) + _WIDER_TIMES


def _full_box(kind: bytes, contents: bytes, *, version: int = 0, flags: int = 0) -> bytes:
    return box(kind, (version << 24 | flags).to_bytes(4) + contents)


def _timed_box(kind: bytes, middle: bytes, duration: int, rest: bytes, flags: int = 0) -> bytes:
    """The dates are left at zero, so that the same frames always give the same file."""
    width = 4 if duration < 1 << 32 else 8
    contents = bytes(2 * width) + middle + duration.to_bytes(width) + rest
    return _full_box(kind, contents, version=width // 8, flags=flags)


def _movie(
    track: Track,
    sizes: "array[int]",
    timing: Timing | None = None,
    sound: Sequence[SoundTrack] = (),
) -> bytes:
    timing = timing[: len(sizes)] if timing else Timing.even(track.fps, len(sizes))
    runs = [(len(list(run)), each) for each, run in itertools.groupby(timing.ticks.tolist())]
    timescale = timing.rate.numerator.to_bytes(4)
    duration = sum(count * ticks for count, ticks in runs)
    playback = struct.pack(">IH10x36s24xI", _ONE, 1 << 8, UPRIGHT, 2 + len(sound))
    placement = struct.pack(">16x36sII", track.matrix, *(side * _ONE for side in track.size))
    references = _full_box(b"dref", (1).to_bytes(4) + _full_box(b"url ", b"", flags=_IN_THIS_FILE))
    information = (
        _full_box(b"vmhd", bytes(8), flags=1)
        + box(b"dinf", references)
        + _sample_table(track, sizes, runs)
    )
    media = (
        _timed_box(b"mdhd", timescale, duration, struct.pack(">H2x", _UNDETERMINED_LANGUAGE))
        + _full_box(b"hdlr", struct.pack(">4x4s12x", b"vide") + b"Video\0")
        + box(b"minf", information)
    )
    # The sound's edits are timed by the movie's clock, which then needs finer ticks than frames do.
    finer = -(-_SOUND_TIMESCALE // timing.rate.numerator) if sound else 1
    movie_timescale, shown = finer * timing.rate.numerator, finer * duration
    header = _timed_box(b"tkhd", struct.pack(">I4x", 1), shown, placement, _ENABLED_AND_IN_MOVIE)
    tracks = box(b"trak", header + box(b"mdia", media))
    offset = len(_START) + _LONG_HEADER.size + sum(sizes)
    for number, each in enumerate(sound, 2):
        tracks += each.boxes(number, offset, movie_timescale)
        offset += int(each.lengths.sum())
        shown = max(shown, round(each.seconds * movie_timescale))
    return box(b"moov", _timed_box(b"mvhd", movie_timescale.to_bytes(4), shown, playback) + tracks)


def _sample_table(track: Track, sizes: "array[int]", runs: _Runs) -> bytes:
    lengths = np.array(sizes, np.int64)
    offsets = len(_START) + _LONG_HEADER.size + np.cumsum(lengths) - lengths
    offset_kind, offset_type = (b"stco", ">u4") if offsets[-1] < 1 << 32 else (b"co64", ">u8")
    count = len(sizes).to_bytes(4)
    return box(
        b"stbl",
        _full_box(b"stsd", (1).to_bytes(4) + _sample_entry(track))
        + _full_box(b"stts", len(runs).to_bytes(4) + np.array(runs, ">u4").tobytes())
        + _full_box(b"stsc", struct.pack(">4I", 1, 1, 1, 1))  # each frame is a chunk
        + _full_box(b"stsz", bytes(4) + count + lengths.astype(">u4").tobytes())
        + _full_box(offset_kind, count + offsets.astype(offset_type).tobytes()),
    )


def _sample_entry(track: Track) -> bytes:
    header = in_memory(track.header)
    image = next(next(walk_boxes(header, 0, header.size)).children(header))
    depth = _DEPTHS.get(int.from_bytes(image.read(header)[8:10]), _COLOUR_DEPTH)
    fields = struct.pack(
        ">6xH16xHHII4xH32pHh", 1, *track.size, _72_DPI, _72_DPI, 1, b"Motion JPEG2000", depth, -1
    )
    return box(b"mjp2", fields + track.header + track.display)
