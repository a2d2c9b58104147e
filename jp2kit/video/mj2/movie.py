"""The video tracks of an MJ2, MOV or MP4 file, and how a player presents each, in any codec."""

import struct
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import NamedTuple

from jp2kit.codec.core import Bytes
from jp2kit.codec.jp2 import Box, box, walk_boxes
from jp2kit.errors import FormatError
from jp2kit.video.mj2.edits import Edit, read_edits
from jp2kit.video.mj2.orientation import UPRIGHT, linear_part, turning_matrix

# The boxes with which an MJ2, MOV or MP4 file can start.
FIRST_BOXES = {b"jP  ", b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip"}
_MOST_STRAY_SECONDS = 0.02
_ENTRY_FIELDS = 78  # bytes of a visual sample entry, before its boxes
_TRACK_HEADER_FIELDS = 84  # bytes of a 'tkhd' box of version 0
_TRACK_MATRIX, _MOVIE_MATRIX = slice(-44, -8), slice(-64, -28)  # in headers of either version


class Presentation(NamedTuple):
    """What a file says of showing one track. The defaults say nothing."""

    edits: tuple[Edit, ...] = ()
    timescale: int = 1  # the media's ticks in a second
    is_fragmented: bool = False
    is_interlaced: bool = False
    aperture: bytes = b""  # the 'clap' box, which crops the picture

    @property
    def blank_seconds(self) -> float:
        return sum(each.ticks for each in self.edits if each.is_empty) / self.timescale

    def origin(self, shown_seconds: Fraction) -> float | None:
        """Return when the first frame is shown, on the clock that the sound follows.

        It is None if the edited frames, which last `shown_seconds`, stray from that clock: by an
        empty edit between them, or by edits that begin within frames.
        """
        shown = [at for at, each in enumerate(self.edits) if not each.is_empty]
        if not shown:
            return 0
        span = sum(each.ticks for each in self.edits[shown[0] : shown[-1] + 1]) / self.timescale
        if len(shown) > 1 and abs(span - shown_seconds) > _MOST_STRAY_SECONDS:
            return None
        return sum(each.ticks for each in self.edits[: shown[0]]) / self.timescale


class VideoTrack:
    """The boxes of one 'trak'. Use it within `reporting_damage`."""

    def __init__(self, data: Bytes, movie: Box, track: Box) -> None:
        self._data, self._movie, self._track = data, movie, track
        self._header = header = find(data, track, b"tkhd").read(data)
        if len(header) < _TRACK_HEADER_FIELDS:
            raise ValueError
        self.number, self.is_enabled = after_dates(header), bool(header[3] & 1)
        self.table = find(data, track, b"mdia", b"minf", b"stbl")
        descriptions = find(data, self.table, b"stsd")
        self.entry = next(walk_boxes(data, descriptions.start + 8, descriptions.end), None)

    def extras(self) -> list[Box]:
        """The boxes in the sample entry."""
        entry = self.entry
        return list(walk_boxes(self._data, entry.start + _ENTRY_FIELDS, entry.end)) if entry else []

    def copy_of(self, kinds: Collection[bytes]) -> bytes:
        chosen = [each for each in self.extras() if each.kind in kinds]
        return b"".join(box(each.kind, each.read(self._data)) for each in chosen)

    def matrix(self) -> bytes:
        """The track's matrix, followed by the movie's."""
        own = self._header[_TRACK_MATRIX]
        outer = find(self._data, self._movie, b"mvhd").read(self._data)[_MOVIE_MATRIX]
        if turning_matrix(linear_part(outer)) == UPRIGHT:
            return own
        return turning_matrix(linear_part(own) @ linear_part(outer))

    def stretch(self) -> Fraction | None:
        """The shape of a pixel, as the size at which the track is shown implies it."""
        assert self.entry
        width, height = struct.unpack_from(">24xHH", self.entry.read(self._data))
        shown_width, shown_height = struct.unpack(">H2xH2x", self._header[-8:])
        if not all((width, height, shown_width, shown_height)):
            return None
        return Fraction(shown_width * height, shown_height * width)

    def presentation(self) -> Presentation:
        data = self._data
        media = find(data, self._track, b"mdia", b"mdhd").read(data)
        timescale, edits = after_dates(media), tuple[Edit, ...]()
        if not timescale:
            raise ValueError
        is_fragmented = child(data, self._movie, b"mvex") is not None
        if (holder := child(data, self._track, b"edts")) and (
            edit_list := child(data, holder, b"elst")
        ):
            scale = timescale / after_dates(find(data, self._movie, b"mvhd").read(data))
            # A fragmented file's edit is written before the fragments, and cannot count them.
            indexed = int.from_bytes(media[24:32] if media[0] else media[16:20])
            edits = read_edits(edit_list.read(data), scale, (indexed + scale) * is_fragmented)
        fields = aperture = b""
        with suppress(FormatError):  # other codecs' entries may hold more than boxes
            fields, aperture = self.copy_of({b"fiel"}), self.copy_of({b"clap"})
        return Presentation(edits, timescale, is_fragmented, fields[8:9] == b"\2", aperture)


def top_boxes(data: Bytes) -> dict[bytes, Box]:
    """Return the first box of each kind, or none if the file is another container."""
    top: dict[bytes, Box] = {}
    if data.read(0, 8)[4:] in FIRST_BOXES:
        with suppress(FormatError):  # whatever follows the boxes
            for each in walk_boxes(data, 0, data.size):
                top.setdefault(each.kind, each)
    return top


def tracks_of(data: Bytes, movie: Box, handler: bytes) -> list[Box]:
    tracks = [each for each in movie.children(data) if each.kind == b"trak"]
    return [
        each for each in tracks if find(data, each, b"mdia", b"hdlr").read(data)[8:12] == handler
    ]


def read_presentations(data: Bytes) -> dict[int, Presentation]:
    """Return that of each video track by its ID, or none if the file is another container."""
    movie = top_boxes(data).get(b"moov")
    if movie is None or movie.cut_short:
        return {}
    with reporting_damage(movie):
        tracks = [VideoTrack(data, movie, each) for each in tracks_of(data, movie, b"vide")]
        return {each.number: each.presentation() for each in tracks}


@contextmanager
def reporting_damage(movie: Box) -> Iterator[None]:
    try:
        yield
    except (struct.error, ValueError, IndexError, ZeroDivisionError) as error:
        raise FormatError(f"the video's index is damaged (at byte {movie.offset})") from error


def child(data: Bytes, parent: Box, kind: bytes) -> Box | None:
    return next((each for each in parent.children(data) if each.kind == kind), None)


def find(data: Bytes, parent: Box, *kinds: bytes) -> Box:
    for kind in kinds:
        if (found := child(data, parent, kind)) is None:
            raise FormatError(
                f"the {parent.name} box lacks its {kind.decode()!r} box (at byte {parent.offset})"
            )
        parent = found
    return parent


def after_dates(header: bytes) -> int:
    """Read the timescale of a movie's or a media's header, or the ID of a track's."""
    return int(struct.unpack_from(">I", header, 20 if header[0] else 12)[0])
