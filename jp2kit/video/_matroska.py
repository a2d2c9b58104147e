"""Writes uncompressed pictures as a live Matroska stream (RFC 9559), which needs no seeking."""

from collections.abc import Mapping
from fractions import Fraction

from jp2kit.video.mj2 import ColourCodes

_EBML, _DOC_TYPE, _DOC_VERSION, _DOC_READ_VERSION = 0x1A45DFA3, 0x4282, 0x4287, 0x4285
_INFO, _TIMESTAMP_SCALE, _MUXING_APP, _WRITING_APP = 0x1549A966, 0x2AD7B1, 0x4D80, 0x5741
_TRACKS, _TRACK, _NUMBER, _UID, _TYPE = 0x1654AE6B, 0xAE, 0xD7, 0x73C5, 0x83
_CODEC, _DEFAULT_DURATION, _VIDEO, _FOURCC = 0x86, 0x23E383, 0xE0, 0x2EB524
_WIDTH, _HEIGHT, _SHOWN_WIDTH, _SHOWN_HEIGHT = 0xB0, 0xBA, 0x54B0, 0x54BA
_COLOUR, _MATRIX, _RANGE, _TRANSFER, _PRIMARIES = 0x55B0, 0x55B1, 0x55B9, 0x55BA, 0x55BB
_CLUSTER, _TIMESTAMP, _SIMPLE_BLOCK = 0x1F43B675, 0xE7, 0xA3
_ENDLESS_SEGMENT = bytes.fromhex("18538067 01ffffffffffffff")
_KEY_FRAME_OF_TRACK_1 = bytes.fromhex("81 0000 80")
_TICK_NANOSECONDS = 1_000_000


def stream_header(
    size: tuple[int, int], fourcc: bytes, fps: Fraction, aspect: Fraction, codes: ColourCodes | None
) -> bytes:
    """`aspect` is the shape of a pixel. `fps` spares a player from waiting to measure the rate."""
    width, height = size
    video = {_WIDTH: width, _HEIGHT: height, _FOURCC: fourcc}
    if aspect != 1:
        video |= {_SHOWN_WIDTH: max(1, round(width * aspect)), _SHOWN_HEIGHT: height}
    if codes:
        colour = {_MATRIX: codes.matrix, _TRANSFER: codes.transfer, _PRIMARIES: codes.primaries}
        known_range = {} if codes.full_range is None else {_RANGE: 1 + codes.full_range}
        video[_COLOUR] = _elements(colour | known_range)
    track: dict[int, int | bytes] = {_NUMBER: 1, _UID: 1, _TYPE: 1, _CODEC: b"V_UNCOMPRESSED"}
    track |= {_DEFAULT_DURATION: round(10**9 / fps), _VIDEO: _elements(video)}
    document = _elements({_DOC_TYPE: b"matroska", _DOC_VERSION: 4, _DOC_READ_VERSION: 2})
    info = {_TIMESTAMP_SCALE: _TICK_NANOSECONDS, _MUXING_APP: b"jp2kit", _WRITING_APP: b"jp2kit"}
    return (
        _elements({_EBML: document})
        + _ENDLESS_SEGMENT
        + _elements({_INFO: _elements(info), _TRACKS: _elements({_TRACK: _elements(track)})})
    )


def cluster(samples: bytes, seconds: float) -> bytes:
    """Wrap one picture. It has a cluster of its own, so a player need not wait for the next."""
    ticks = round(seconds * 1e9 / _TICK_NANOSECONDS)
    block = _KEY_FRAME_OF_TRACK_1 + samples
    return _elements({_CLUSTER: _elements({_TIMESTAMP: ticks, _SIMPLE_BLOCK: block})})


def _elements(values: Mapping[int, object]) -> bytes:
    """Write EBML elements by their IDs, with every length and number in eight bytes."""
    parts = []
    for name, value in values.items():
        body = value.to_bytes(8) if isinstance(value, int) else value
        assert isinstance(body, bytes)
        parts += [name.to_bytes(4).lstrip(b"\0"), (1 << 56 | len(body)).to_bytes(8), body]
    return b"".join(parts)
