"""Writes, parses and checks the messages of the protocol that docs/formats.md defines."""

import base64
import json
import struct
import zlib
from collections.abc import Callable
from dataclasses import MISSING, asdict, dataclass, field, fields
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from jp2kit._util import checked_fps
from jp2kit.codec.jp2 import walk_boxes
from jp2kit.codec.sources import in_memory
from jp2kit.errors import FormatError
from jp2kit.video.mj2 import Timing, Track

SUBPROTOCOL = "jp2kit-video.1"
CRITERIA, METHODS = ("mmse", "mmax"), ("sweep", "fast", "cbr")
# A frame's length and MSE. It has 8 bytes, like the box header that a table's sizes include.
FRAME_HEADER = struct.Struct(">If")
START_SHARE, RESUME_SHARE = 1 / 2, 1 / 4  # how full the buffer must be to start, and to resume
MOST_BUFFER_BYTES = 1 << 30
MOST_PADDING_BYTES = 32 << 20
MOST_CLIENT_MESSAGE_BYTES, MOST_SERVER_MESSAGE_BYTES = 1 << 10, 4 << 20
SILENCE_SECONDS = 30.0
_MOST_FRAMES = (1 << 32) - 1
_MOST_TIMED_FRAMES, _MOST_DURATIONS_TEXT = 1 << 24, 3 << 20
# A line of an offer's `losses`, which holds only for a client that does not use its `durations`.
TIMING_LOST = "the frame rate varies, but this stream has an even one"


def _rule(wanted: str, holds: Callable[[Any], bool], default: Any = MISSING) -> Any:
    return field(default=default, metadata={"wanted": wanted, "holds": holds})


def _whole(low: int, high: int, default: Any = MISSING) -> Any:
    return _rule(
        f"a whole number from {low} to {high}",
        lambda it: type(it) is int and low <= it <= high,
        default,
    )


def _number(high: float) -> Any:
    return _rule(
        f"a number from 0 to {high:g}", lambda it: type(it) in (int, float) and 0 <= it <= high
    )


def _choice(choices: tuple[str, ...]) -> Any:
    return _rule(f"one of {', '.join(choices)}", lambda it: it in choices)


def _flag(default: Any = MISSING) -> Any:
    return _rule("true or false", lambda it: type(it) is bool, default)


def _text(default: Any = MISSING) -> Any:
    return _rule("text", lambda it: type(it) is str, default)


@dataclass(frozen=True)
class Message:
    """A JSON message. Its `type` is the name of its class, in lower case."""

    def to_text(self) -> str:
        return json.dumps({"type": type(self).__name__.lower(), **asdict(self)})


@dataclass(frozen=True)
class Play(Message):
    buffer_bytes: int = _whole(1, MOST_BUFFER_BYTES)
    criterion: str = _choice(CRITERIA)
    method: str = _choice(METHODS)
    timed: bool = _flag(default=False)  # the client follows the offer's durations
    first_frame: int = _whole(0, _MOST_FRAMES, default=0)


@dataclass(frozen=True)
class Report(Message):
    messages: int = _whole(0, 1 << 53)
    clock: float = _number(1e9)
    shown: int = _whole(0, _MOST_FRAMES)
    position: float = _number(1e13)
    playing: bool = _flag()


@dataclass(frozen=True)
class Preparing(Message):
    done: int = _whole(0, _MOST_FRAMES)
    frames: int = _whole(0, _MOST_FRAMES)


@dataclass(frozen=True)
class Error(Message):
    text: str = _text()


@dataclass(frozen=True)
class Offer(Message):
    frames: int = _whole(1, _MOST_FRAMES)
    fps_numerator: int = _whole(1, (1 << 32) - 1)
    fps_denominator: int = _whole(1, (1 << 32) - 1)
    width: int = _whole(1, 65535)
    height: int = _whole(1, 65535)
    header: str = _text()
    display: str = _text()
    matrix: str = _text()
    mse_is_relative: bool = _flag()
    bits_per_second: float = _number(1e15)
    least_buffer_bytes: int = _whole(1, 1 << 53)
    losses: str = _text(default="")  # a line for each thing that the stream cannot carry
    durations: str = _text(default="")  # in ticks, if the frame rate varies
    timescale: int = _whole(1, (1 << 32) - 1, default=1)  # ticks in a second
    seekable: bool = _flag(default=False)  # the server follows `Play.first_frame`

    def timing(self) -> Timing | None:
        """Return the frames' times, or None if they follow the frame rate."""
        if not self.durations:
            return None
        try:
            packed = base64.b64decode(self.durations, validate=True)
            most = 4 * min(self.frames, _MOST_TIMED_FRAMES) + 1
            ticks = np.frombuffer(zlib.decompressobj().decompress(packed, most), ">u4")
            if len(ticks) != self.frames or not ticks.all():
                raise ValueError("each frame needs one that is not 0")
        except (ValueError, zlib.error) as error:
            raise FormatError(f"the offer's durations are malformed: {error}") from None
        return Timing(Fraction(self.timescale), ticks.astype(np.int64))

    def track(self) -> Track:
        """Return the description of the frames that an MJ2 file needs."""
        try:
            fps = checked_fps(Fraction(self.fps_numerator, self.fps_denominator))
            header, display, matrix = (
                base64.b64decode(each, validate=True)
                for each in (self.header, self.display, self.matrix)
            )
            _check_boxes(header, display)
            if len(matrix) != len(Track.matrix):
                raise ValueError(f"matrix must have {len(Track.matrix)} bytes")
        except (ValueError, FormatError) as error:
            raise FormatError(f"the offer is malformed: {error}") from None
        return Track((self.width, self.height), fps, header, display, matrix)


def track_fields(track: Track) -> dict[str, Any]:
    """The inverse of `Offer.track`."""
    return {
        "fps_numerator": track.fps.numerator,
        "fps_denominator": track.fps.denominator,
        "width": track.size[0],
        "height": track.size[1],
        **{
            name: base64.b64encode(getattr(track, name)).decode()
            for name in ("header", "display", "matrix")
        },
    }


def timing_fields(timing: Timing) -> dict[str, Any]:
    """The inverse of `Offer.timing`. There are none for an even rate, or if they would not fit."""
    if timing.is_even or len(timing) > _MOST_TIMED_FRAMES:
        return {}
    text = base64.b64encode(zlib.compress(timing.ticks.astype(">u4").tobytes())).decode()
    fits = len(text) <= _MOST_DURATIONS_TEXT
    return {"durations": text, "timescale": timing.rate.numerator} if fits else {}


def _check_boxes(header: bytes, display: bytes) -> None:
    data = in_memory(header + display)
    first = next(walk_boxes(data, 0, len(header)), None)
    if not first or first.kind != b"jp2h" or not next(first.children(data), None):
        raise ValueError("header must be a JP2 header box")
    if first.cut_short or any(each.cut_short for each in walk_boxes(data, 0, data.size)):
        raise ValueError("header and display must be whole boxes")


_Kind = TypeVar("_Kind", bound=Message)


def parse(text: str, *kinds: type[_Kind]) -> _Kind:
    """Read a message of one of these kinds. Fields that this version lacks are ignored."""
    try:
        given = json.loads(text)
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise FormatError("a text message must be a JSON object")
    names = [kind.__name__.lower() for kind in kinds]
    if given.get("type") not in names:
        raise FormatError(f"the message's type must be {' or '.join(names)} at this point")
    kind = kinds[names.index(given["type"])]
    for each in fields(kind):
        if not each.metadata["holds"](given.setdefault(each.name, each.default)):
            raise FormatError(f"{given['type']}: {each.name} must be {each.metadata['wanted']}")
    return kind(**{each.name: given[each.name] for each in fields(kind)})
