"""Shows frames as they arrive: decodes them into a stream for ffplay or mpv."""

import io
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import in_eight_bits
from jp2kit.codec.decode import decode_components
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import CODESTREAM_SIGNATURE, in_memory
from jp2kit.errors import Jp2kitError, UnsupportedError, warn
from jp2kit.video._matroska import cluster, stream_header
from jp2kit.video.mj2 import Track, orientation_of, rearranges_channels, with_header
from jp2kit.video.sources import as_unsigned, channels_of, pillow_mode, white_of

# Each reads its standard input, starts without filling a buffer, and ends with the stream.
_VIEWERS = {
    "ffplay": "-loglevel error -autoexit -window_title jp2kit -probesize 32 -f matroska -",
    "mpv": "--really-quiet --force-window=immediate --cache=no --title=jp2kit -",
}
_PLANAR = {(2, 2): b"I420", (2, 1): b"Y42B", (4, 1): b"Y41B", (1, 1): b"444P"}  # by subsampling
_GRAY, _RGB = b"Y800", b"RGB\x18"


class Screen:
    """Writes frames to `file` as Matroska, upright and in 8 bits, without any alpha.

    They are decoded here, since players' own decoders are slow, may lack HTJ2K, and take 4:4:4
    YCbCr for RGB.
    """

    def __init__(self, file: IO[bytes], track: Track) -> None:
        self._file, self._track = file, track
        self._orientation = orientation_of(track.matrix)
        self._format: tuple[tuple[int, int], bytes] | None = None

    def show(self, frame: bytes, seconds: float) -> None:
        """Raises BrokenPipeError once the reader has gone."""
        try:
            fourcc, planes = self._picture(frame)
        except Jp2kitError as error:
            warn(f"a frame cannot be shown: {error}", UserWarning)
            return
        size = planes[0].shape[1], planes[0].shape[0]
        if self._format is None:
            self._format, track = (size, fourcc), self._track
            aspect = 1 / track.pixel_aspect if self._orientation.transposed else track.pixel_aspect
            self._file.write(stream_header(size, fourcc, track.fps, aspect, track.colour_codes))
        if self._format != (size, fourcc):
            warn("frames whose size or channels differ from the first are not shown", UserWarning)
            return
        self._file.write(cluster(b"".join(each.tobytes() for each in planes), seconds))
        self._file.flush()

    def _picture(self, frame: bytes) -> tuple[bytes, list[NDArray[Any]]]:
        if frame.startswith(CODESTREAM_SIGNATURE) and rearranges_channels(self._track.header):
            frame = with_header(self._track.header, frame)
        codestream = Codestream(in_memory(frame))
        channels, components = channels_of(decode_components(frame), codestream)
        transformed = bool(codestream.header.component_transform)
        mode = pillow_mode(components, self._track, transformed=transformed)
        planes = [
            _in_eight_bits(as_unsigned(plane, each), white_of(each), is_ycc=mode == "YCbCr")
            for plane, each in zip(channels[: 1 if mode == "L" else 3], components, strict=False)
        ]
        turn = self._orientation.apply
        if mode == "L":
            return _GRAY, [turn(planes[0])]
        (height, width), (across, down) = planes[0].shape, components[1].subsampling
        is_usual = (
            (across, down) in _PLANAR
            and all(each.shape == (-(-height // down), -(-width // across)) for each in planes[1:])
            and not self._orientation.moves_pixels
        )
        if mode == "YCbCr" and is_usual:
            return _PLANAR[across, down], planes
        planes = [turn(_enlarged(each, height, width)) for each in planes]
        return (_RGB, [np.dstack(planes)]) if mode == "RGB" else (_PLANAR[1, 1], planes)


def _in_eight_bits(plane: NDArray[Any], white: int, *, is_ycc: bool) -> NDArray[Any]:
    # YCbCr's levels double with each bit, so that neutral chroma stays at the middle.
    return in_eight_bits(plane, (white + 1) * 255 / 256 if is_ycc else white)


def _enlarged(plane: NDArray[Any], height: int, width: int) -> NDArray[Any]:
    if plane.shape == (height, width):
        return plane
    rows, columns = (
        np.arange(new) * old // new for new, old in zip((height, width), plane.shape, strict=True)
    )
    return np.asarray(plane[np.ix_(rows, columns)])


def writable(out: object) -> IO[bytes]:
    if isinstance(out, io.TextIOBase) or not hasattr(out, "write"):
        raise TypeError(f"out must be a path or a binary file, not {type(out).__name__}")
    return cast("IO[bytes]", out)


def find_viewer() -> list[str]:
    """Return the command that starts ffplay or mpv."""
    for name, options in _VIEWERS.items():
        if path := shutil.which(name):
            return [path, *options.split()]
    raise UnsupportedError("watching needs ffplay or mpv, and neither is on the PATH")


@contextmanager
def open_viewer() -> Iterator[IO[bytes]]:
    """Start a viewer and yield its input. At the end, wait for it to show what it has."""
    command = find_viewer()
    viewer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    assert viewer.stdin
    try:
        yield viewer.stdin
    except BrokenPipeError as error:
        if status := viewer.wait():
            raise Jp2kitError(f"{command[0]} failed, with status {status}") from error
        raise
    except BaseException:
        viewer.terminate()
        raise
    finally:
        with suppress(BrokenPipeError):
            viewer.stdin.close()
        status = viewer.wait()
    if status:
        warn(f"{command[0]} ended with status {status}", UserWarning)
